/* A program's streams are files, not pipes: it never blocks on them, a child that it leaves behind
 * cannot hold the worker up, and a kept folder has all that is needed to run it again by hand. */
#include "worker/adapters/program.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/decode.h"
#include "common/base/limits.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/tree.h"
#include "worker/adapters/command.h"
#include "worker/adapters/launcher.h"

enum { QUOTE_BYTES = 800, QUOTE_LINES = 12 };

/* Between looks at what a launcher has said. */
static const double LAUNCHER_SECONDS = 1;

struct program {
    const struct discipline *discipline;
    const struct cancellation *cancellation;
    struct words command, environment;
    struct guard *guard;
    struct workspace *workspace;
    atomic_size_t launches;
    atomic_uint warned;
    bool searches_folder;
    /* Starts share it, and copying or keeping a folder takes it alone: a program that is forked
     * while another's file is being copied would hold that file open, and it could not be run. */
    pthread_rwlock_t lock;
};

void program_set_variable(struct program *program, const char *name, const char *value)
{
    struct words *environment = &program->environment;
    size_t length = strlen(name);
    struct words others = {0};
    for (size_t i = 0; i < environment->count; i++)
        if (strncmp(environment->items[i], name, length) != 0 ||
            environment->items[i][length] != '=')
            words_add(&others, string_copy(environment->items[i]));
    if (value)
        words_add(&others, string_format("%s=%s", name, value));
    words_clear(environment);
    *environment = others;
}

void program_add_argument(struct program *program, const char *argument)
{
    words_add(&program->command, string_copy(argument));
}

void program_search_folder_first(struct program *program)
{
    program->searches_folder = true;
}

/* Inside a Slurm job, a step takes all the processors unless it is exact, and srun is silent for
 * minutes about one that has to wait. */
static void fit_allocation(struct program *program)
{
    const struct analysis_spec *spec = program->discipline->analysis;
    const char *tasks = getenv("SLURM_NTASKS");
    if (spec->parallel == 1 || !getenv("SLURM_JOB_ID"))
        return;
    if (!getenv("SLURM_EXACT") && !words_contain(&spec->launcher, "--whole"))
        program_set_variable(program, "SLURM_EXACT", "1");
    if (tasks && strtoul(tasks, NULL, 10) < spec->parallel &&
        strcmp(tree_name(spec->launcher.items[0]), "srun") == 0)
        log_warning("\"parallel\" is %zu, but this Slurm job has %s tasks, so some analyses may "
                    "wait in its queue",
                    spec->parallel, tasks);
}

static void inherit_environment(struct program *program)
{
    for (char **variable = environ; *variable; variable++)
        words_add(&program->environment, string_copy(*variable));
    program_set_variable(program, "PWD", NULL);
    program_set_variable(program, "ENTENTE_DIRECTORY", program->discipline->directory);
    if (program->discipline->analysis->launcher.count > 0)
        fit_allocation(program);
}

struct program *program_create(const struct analysis_setting *setting, const struct words *command,
                               const struct words *reserved, struct error *error)
{
    const struct analysis_spec *spec = setting->discipline->analysis;
    struct program *program = memory_array(1, sizeof *program);
    *program = (struct program){.discipline = setting->discipline,
                                .cancellation = setting->cancellation,
                                .lock = PTHREAD_RWLOCK_INITIALIZER,
                                .workspace = workspace_create(setting, reserved, error)};
    inherit_environment(program);
    struct workspace *workspace = program->workspace;
    if (workspace &&
        (program->guard = guard_create(spec->parallel, workspace_root(workspace), error)) &&
        command_resolve(&spec->launcher, false, setting, workspace, &program->command, error) &&
        command_resolve(command, spec->launcher.count > 0, setting, workspace, &program->command,
                        error))
        return program;
    program_destroy(program);
    return NULL;
}

void program_destroy(struct program *program)
{
    if (!program)
        return;
    guard_destroy(program->guard);
    workspace_destroy(program->workspace);
    words_clear(&program->command);
    words_clear(&program->environment);
    free(program);
}

static int open_in_folder(const struct launch *launch, const char *name, int flags,
                          struct error *error)
{
    char *path = tree_join(launch->folder, name);
    int descriptor = open(path, flags | O_CLOEXEC | O_NONBLOCK, 0666);
    if (descriptor < 0)
        error_set(error, "cannot open %s: %s", path, strerror(errno));
    free(path);
    return descriptor;
}

bool launch_open(struct launch *launch, struct program *program, size_t slot, struct error *error)
{
    *launch = (struct launch){.program = program, .slot = slot, .output = -1, .errors = -1};
    words_extend(&launch->arguments, &program->command);
    launch->number = ++program->launches;
    if (workspace_copies(program->workspace))
        pthread_rwlock_wrlock(&program->lock);
    else
        pthread_rwlock_rdlock(&program->lock);
    launch->folder = workspace_open(program->workspace, launch->number, error);
    pthread_rwlock_unlock(&program->lock);
    const int flags = O_RDWR | O_CREAT | O_TRUNC | O_APPEND;
    return launch->folder &&
           (launch->output = open_in_folder(launch, "entente.stdout", flags, error)) >= 0 &&
           (launch->errors = open_in_folder(launch, "entente.stderr", flags, error)) >= 0;
}

bool launch_write(const struct launch *launch, const char *name, const struct buffer *text,
                  struct error *error)
{
    char *path = tree_join(launch->folder, name);
    bool ok = tree_write(path, text->data, text->size, error);
    free(path);
    return ok;
}

enum model_status launch_start(struct launch *launch, int input, int output, struct error *error)
{
    struct program *program = launch->program;
    struct words environment = {0};
    for (size_t i = 0; i < program->environment.count; i++) {
        const char *variable = program->environment.items[i];
        bool is_path = program->searches_folder && strncmp(variable, "PATH=", 5) == 0;
        words_add(&environment, is_path ? string_format("PATH=%s:%s", launch->folder, variable + 5)
                                        : string_copy(variable));
    }
    words_add(&environment, string_format("PWD=%s", launch->folder));
    struct child_plan plan = {launch->arguments.items,         environment.items, launch->folder,
                              {input, output, launch->errors}, program->guard,    launch->slot};
    pthread_rwlock_rdlock(&program->lock);
    enum model_status status = child_start(&launch->child, &plan, error);
    pthread_rwlock_unlock(&program->lock);
    words_clear(&environment);
    return status;
}

double launch_deadline(const struct launch *launch)
{
    double timeout = launch->program->discipline->analysis->timeout;
    return timeout > 0 ? clock_steady() + timeout : INFINITY;
}

/* Appends at most the last `most` bytes, and says whether that is all of them. */
static bool read_end(int descriptor, size_t most, struct buffer *text)
{
    struct stat status = {0};
    fstat(descriptor, &status);
    size_t size = (size_t)status.st_size < most ? (size_t)status.st_size : most;
    size_t before = text->size;
    ssize_t got = pread(descriptor, buffer_extend(text, size), size, status.st_size - (off_t)size);
    buffer_truncate(text, before + (got > 0 ? (size_t)got : 0));
    return size == (size_t)status.st_size;
}

static const char *last_lines(struct buffer *text)
{
    for (size_t i = 0; i < text->size; i++)
        if (text->data[i] == '\0' || text->data[i] == '\r')
            text->data[i] = ' ';
    while (text->size > 0 && strchr(" \t\n", text->data[text->size - 1]))
        buffer_truncate(text, text->size - 1);
    size_t start = text->size;
    for (int lines = 0; start > 0; start--)
        if (text->data[start - 1] == '\n' && ++lines == QUOTE_LINES)
            break;
    return text->data + start;
}

void launch_warn_once(const struct launch *launch, enum launch_warning kind, const char *format,
                      ...)
{
    if (atomic_fetch_or(&launch->program->warned, kind) & kind)
        return;
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_warning("%s", text);
}

static void set_queued(struct launch *launch, bool is_queued)
{
    launcher_count_queued(is_queued - launch->is_queued);
    launch->is_queued = is_queued;
}

/* Reads what the launcher has said so far. False if no evaluation can work. */
static bool heed_launcher(struct launch *launch, bool is_running, struct error *error)
{
    struct buffer text = {0};
    read_end(launch->errors, QUOTE_BYTES, &text);
    const char *said = last_lines(&text), *newline = strrchr(said, '\n');
    const char *last = newline ? newline + 1 : said;
    set_queued(launch, is_running && launcher_is_queued(last));
    if (launch->is_queued)
        launch_warn_once(launch, WARNING_OF_QUEUE,
                         "an analysis waits in the cluster's queue (%s); if \"parallel\" is more "
                         "than the cluster grants, lower it",
                         last);
    bool is_lost = launcher_lost_folder(text.data);
    buffer_clear(&text);
    return !is_lost ||
           error_set(error,
                     "the cluster's nodes cannot see the working folder %s; set "
                     "\"work_directory\" to a folder that they share and the worker may write in",
                     launch->folder);
}

enum model_status launch_wait(struct launch *launch, struct pollfd *streams, size_t count,
                              double deadline, bool *has_exited, struct error *error)
{
    const struct program *program = launch->program;
    bool is_launched = program->discipline->analysis->launcher.count > 0;
    double until = is_launched ? fmin(deadline, clock_steady() + LAUNCHER_SECONDS) : deadline;
    enum child_event event =
        child_wait(&launch->child, streams, count, until, program->cancellation);
    if (event == CHILD_TIMED_OUT && until < deadline)
        event = CHILD_READY;
    bool was_queued = launch->is_queued;
    *has_exited = event == CHILD_EXITED;
    if (event != CHILD_READY)
        launch->exit_status = child_end(&launch->child);
    if (is_launched && !heed_launcher(launch, event == CHILD_READY, error)) {
        *has_exited = false;
        return MODEL_FATAL;
    }
    if (event == CHILD_TIMED_OUT) {
        error_set(error, "the program timed out: no answer within its timeout of %g s%s",
                  program->discipline->analysis->timeout,
                  was_queued ? ", all of it in the cluster's queue" : "");
        return MODEL_POINT_FAILED;
    }
    return event == CHILD_CANCELLED ? MODEL_CANCELLED : MODEL_DONE;
}

enum model_status launch_run(struct launch *launch, const char *input, struct error *error)
{
    int descriptor = open_in_folder(launch, input ? input : "/dev/null", O_RDONLY, error);
    if (descriptor < 0)
        return MODEL_POINT_FAILED;
    enum model_status status = launch_start(launch, descriptor, launch->output, error);
    close(descriptor);
    double deadline = launch_deadline(launch);
    for (bool has_exited = false; status == MODEL_DONE && !has_exited;)
        status = launch_wait(launch, NULL, 0, deadline, &has_exited, error);
    return status;
}

/* As tools from Windows write it. Any other text keeps its bytes. */
static bool narrow_utf16(const char *name, struct buffer *text, struct error *error)
{
    if (strncmp(text->data, "\xFF\xFE", 2) != 0 && strncmp(text->data, "\xFE\xFF", 2) != 0)
        return true;
    struct buffer wide = *text;
    *text = (struct buffer){0};
    bool ok = decode_text(name, wide.data, wide.size, text, error);
    buffer_clear(&wide);
    return ok;
}

bool launch_read(const struct launch *launch, const char *name, struct buffer *text,
                 struct error *error)
{
    int descriptor = name ? open_in_folder(launch, name, O_RDONLY, error) : launch->output;
    if (descriptor < 0)
        return errno == ENOENT && error_set(error, "the program wrote no file %s", name);
    bool is_whole = read_end(descriptor, LIMIT_FILE_BYTES, text);
    if (name)
        close(descriptor);
    name = name ? name : "stdout";
    if (!is_whole)
        return error_set(error, "the program wrote over %d MB to %s", LIMIT_FILE_BYTES >> 20, name);
    return narrow_utf16(name, text, error);
}

void launch_forget(const struct launch *launch)
{
    const int files[] = {launch->output, launch->errors};
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (lseek(files[i], 0, SEEK_END) > 0 && ftruncate(files[i], 0) != 0)
            log_debug("cannot empty a file in %s: %s", launch->folder, strerror(errno));
}

static bool mentions(const char *text, const char *name)
{
    for (const char *at = text; (at = strstr(at, name)); at++)
        if (at == text || strchr(" '\"`\n", at[-1]) || (at > text + 1 && at[-2] == '.'))
            return true;
    return false;
}

/* The commonest first mistake is a file that the program needs and that the team has not listed. */
static void suggest_listing(const struct launch *launch, const char *quote, struct error *error)
{
    struct words names = {0};
    struct error ignored;
    tree_list(launch->program->discipline->directory, &names, &ignored);
    for (size_t i = 0; i < names.count; i++) {
        if (strchr(names.items[i], '.') && mentions(quote, names.items[i]) &&
            !workspace_has(launch->program->workspace, names.items[i])) {
            error_set(error, "%s; if it needs %s, list that in \"files\"", error->text,
                      names.items[i]);
            break;
        }
    }
    words_clear(&names);
}

/* As Python, gfortran and a shell complain of 4.0. */
static bool wants_integer(const char *quote)
{
    static const char *const complaints[] = {"invalid literal for int(",
                                             "as an integer",
                                             "must be integers",
                                             "by non-int",
                                             "only integers, slices",
                                             "Bad integer",
                                             "during integer read",
                                             "integer expression expected",
                                             "Illegal number"};
    for (size_t i = 0; i < COUNT_OF(complaints); i++)
        if (strstr(quote, complaints[i]))
            return true;
    return false;
}

static void suggest_integer(const struct discipline *discipline, struct error *error)
{
    enum { MOST_NAMED = 5 };
    struct buffer names = {0};
    const struct ports *inputs = discipline->analysis ? &discipline->analysis->inputs : NULL;
    for (size_t i = 0, count = 0; inputs && i < inputs->count && count < MOST_NAMED; i++) {
        const struct port *port = &inputs->items[i];
        if (!port->is_whole && analysis_is_whole_constant(discipline, inputs, port))
            buffer_format(&names, "%s%s", count++ ? " or " : "", port->name);
    }
    error_set(error, "%s; if it needs %s as a whole number, give that input \"integer\": true",
              error->text, names.data ? names.data : "an input");
    buffer_clear(&names);
}

void launch_quote(const struct launch *launch, struct error *error)
{
    const struct {
        int descriptor;
        const char *name;
    } streams[] = {{launch->errors, "stderr"}, {launch->output, "stdout"}};
    bool has_quoted = false;
    for (size_t i = 0; i < COUNT_OF(streams) && !has_quoted; i++) {
        struct buffer text = {0};
        read_end(streams[i].descriptor, QUOTE_BYTES, &text);
        const char *quote = last_lines(&text);
        has_quoted = quote[0];
        if (has_quoted) {
            suggest_listing(launch, quote, error);
            if (wants_integer(quote))
                suggest_integer(launch->program->discipline, error);
            error_set(error, "%s\nits %s ends:\n%s", error->text, streams[i].name, quote);
        }
        buffer_clear(&text);
    }
}

static bool keep_folder(const struct launch *launch, struct error *error)
{
    struct program *program = launch->program;
    pthread_rwlock_wrlock(&program->lock);
    const char *kept = workspace_keep(program->workspace, launch->folder);
    if (kept)
        error_set(error, "%s\nits working folder is kept as %s", error->text, kept);
    pthread_rwlock_unlock(&program->lock);
    return kept;
}

enum model_status launch_close(struct launch *launch, enum model_status status, struct error *error)
{
    child_end(&launch->child);
    set_queued(launch, false);
    bool has_failed = launch->folder && (status == MODEL_POINT_FAILED || status == MODEL_FATAL);
    if (has_failed)
        launch_quote(launch, error);
    if (launch->output >= 0)
        close(launch->output);
    if (launch->errors >= 0)
        close(launch->errors);
    if (launch->folder && !(has_failed && keep_folder(launch, error)))
        tree_remove(launch->folder);
    free(launch->folder);
    words_clear(&launch->arguments);
    *launch = (struct launch){0};
    return status;
}
