/* Nothing can be done after SIGKILL, so it is prepared beforehand. The kernel sends each child
 * SIGTERM when this process dies. A janitor, forked at the start, sees its pipe close, gives the
 * children a moment, removes the folder and kills what is left of their process group, which it
 * leads. That group also keeps Ctrl-C from reaching the children before we have the result. */
#include "cli/crew/nursery.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/tree.h"

enum { GRACE_SECONDS = 5, REAP_MICROSECONDS = 500, CANNOT_RUN = 127 };

struct nursery {
    char *folder, *socket;
    int folder_descriptor;
    pid_t janitor;
    int parent_line;   /* a pipe that only this process holds open */
    int children_line; /* one that the children hold open too */
    size_t child_count;
};

static char *make_folder_in(const char *parent)
{
    char *pattern = string_format("%s/entente-run-XXXXXX", parent);
    char *folder = mkdtemp(pattern) ? realpath(pattern, NULL) : NULL;
    free(pattern);
    return folder;
}

static bool make_folder(struct nursery *nursery, struct error *error)
{
    const char *parent = getenv("TMPDIR");
    if (!parent || !*parent || !(nursery->folder = make_folder_in(parent)))
        nursery->folder = make_folder_in("/tmp");
    if (nursery->folder)
        nursery->folder_descriptor = open(nursery->folder, O_PATH | O_CLOEXEC);
    if (nursery->folder_descriptor < 0)
        return error_set(error, "cannot make a temporary folder: %s; set TMPDIR", strerror(errno));

    nursery->socket = string_format("%s/socket", nursery->folder);
    if (strlen(nursery->socket) >= sizeof((struct sockaddr_un){0}).sun_path) {
        free(nursery->socket);
        nursery->socket =
            string_format("/proc/%d/fd/%d/socket", (int)getpid(), nursery->folder_descriptor);
    }
    return true;
}

static void await_hangup(int descriptor, int milliseconds)
{
    while (poll(&(struct pollfd){.fd = descriptor}, 1, milliseconds) < 0 && errno == EINTR)
        continue;
}

static _Noreturn void be_janitor(const char *folder, const int *parent_line,
                                 const int *children_line)
{
    prctl(PR_SET_NAME, "entente-janitor");
    const int unwanted[] = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO, parent_line[1],
                            children_line[1]};
    for (size_t i = 0; i < COUNT_OF(unwanted); i++)
        close(unwanted[i]);
    setpgid(0, 0);
    await_hangup(parent_line[0], -1);
    await_hangup(children_line[0], 1000 * GRACE_SECONDS);
    tree_remove(folder);
    kill(-getpid(), SIGKILL);
    _exit(EXIT_FAILURE);
}

/* Until the child has settled, no signal may run this process's handlers in it. */
static pid_t fork_unsignalled(void)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t child = fork();
    if (child != 0)
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    return child;
}

static bool start_janitor(struct nursery *nursery, struct error *error)
{
    int parent_line[2] = {-1, -1}, children_line[2] = {-1, -1};
    if (pipe2(parent_line, O_CLOEXEC) == 0 && pipe(children_line) == 0)
        nursery->janitor = fork_unsignalled();
    if (nursery->janitor == 0)
        be_janitor(nursery->folder, parent_line, children_line);
    if (nursery->janitor < 0)
        error_set(error, "cannot start a process: %s", strerror(errno));
    else
        setpgid(nursery->janitor, nursery->janitor);
    close(parent_line[0]);
    close(children_line[0]);
    nursery->parent_line = parent_line[1];
    nursery->children_line = children_line[1];
    return nursery->janitor > 0;
}

/* Or a pipe of ours would take the number of a closed stdin, stdout or stderr. */
static void fill_standard_streams(void)
{
    int descriptor;
    do
        descriptor = open("/dev/null", O_RDWR);
    while (descriptor >= 0 && descriptor <= STDERR_FILENO);
    if (descriptor >= 0)
        close(descriptor);
}

struct nursery *nursery_create(struct error *error)
{
    fill_standard_streams();
    struct nursery *nursery = memory_array(1, sizeof *nursery);
    *nursery = (struct nursery){
        .folder_descriptor = -1, .janitor = -1, .parent_line = -1, .children_line = -1};
    if (make_folder(nursery, error) && start_janitor(nursery, error))
        return nursery;
    nursery_destroy(nursery);
    return NULL;
}

static void stop_children(struct nursery *nursery)
{
    kill(-nursery->janitor, SIGTERM);
    int status;
    for (double end = clock_steady() + GRACE_SECONDS; nursery->child_count && clock_steady() < end;)
        if (!nursery_reap(nursery, &status))
            usleep(REAP_MICROSECONDS);
    if (nursery->child_count == 0)
        tree_remove(nursery->folder); /* while the janitor still stands by */
    kill(-nursery->janitor, SIGKILL);
    while (waitpid(-nursery->janitor, &status, 0) > 0)
        continue;
}

void nursery_destroy(struct nursery *nursery)
{
    if (!nursery)
        return;
    if (nursery->janitor > 0)
        stop_children(nursery);
    if (nursery->folder)
        tree_remove(nursery->folder);
    close(nursery->parent_line);
    close(nursery->children_line);
    close(nursery->folder_descriptor);
    free(nursery->folder);
    free(nursery->socket);
    free(nursery);
}

const char *nursery_folder(const struct nursery *nursery)
{
    return nursery->folder;
}

const char *nursery_socket(const struct nursery *nursery)
{
    return nursery->socket;
}

static _Noreturn void be_child(pid_t parent, pid_t group, const char *const *arguments)
{
    setpgid(0, group);
    signal(SIGTERM, SIG_DFL);
    signal(SIGTTOU, SIG_IGN); /* outside the terminal's own group, a warning could stop it */
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    if (getppid() == parent)
        execv(arguments[0], (char *const *)arguments);
    _exit(CANNOT_RUN);
}

pid_t nursery_start(struct nursery *nursery, const char *const *arguments, struct error *error)
{
    pid_t parent = getpid(), child = fork_unsignalled();
    if (child == 0)
        be_child(parent, nursery->janitor, arguments);
    if (child < 0) {
        error_set(error, "cannot start %s: %s", arguments[0], strerror(errno));
        return -1;
    }
    setpgid(child, nursery->janitor); /* whichever of the two comes first */
    nursery->child_count++;
    return child;
}

pid_t nursery_reap(struct nursery *nursery, int *status)
{
    pid_t child = waitpid(-nursery->janitor, status, WNOHANG);
    if (child <= 0 || child == nursery->janitor)
        return 0;
    nursery->child_count--;
    return child;
}
