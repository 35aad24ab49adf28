#include "cli/crew/crew.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/crew/nursery.h"
#include "cli/signals.h"
#include "common/fields.h"
#include "common/log.h"
#include "common/memory.h"
#include "common/options.h"
#include "common/sibling.h"

enum { MOST_RESTARTS = 3, BIND_POLL_MICROSECONDS = 500 };

struct hand {
    pid_t pid;
    size_t deaths;          /* in a row, with no round between them */
    size_t rounds_at_death; /* of the last */
};

struct crew {
    struct crew_plan plan;
    struct nursery *nursery;
    char *endpoint, *worker_program;
    pid_t coordinator;
    struct hand *hands; /* one for each member of the study */
    bool has_failed;
    struct error failure;
};

static int fail(struct crew *crew, int status)
{
    crew->has_failed = true;
    log_error("%s", crew->failure.text);
    return status;
}

static bool start_coordinator(struct crew *crew, struct error *error)
{
    char *program = sibling_find("entente-coordinator", error);
    if (!program)
        return false;
    const struct crew_plan *plan = &crew->plan;
    char *state = string_format("--state=%s", crew_state(crew));
    const char *arguments[] = {
        program,    "--bind",      crew->endpoint, state,
        "--hold",   "--log-level", "error",        plan->http ? "--http" : NULL,
        plan->http, NULL};
    crew->coordinator = nursery_start(crew->nursery, arguments, error);
    free(state);
    free(program);
    return crew->coordinator > 0;
}

static bool start_worker(struct crew *crew, size_t index, struct error *error)
{
    const struct crew_plan *plan = &crew->plan;
    const struct member *member = &plan->study->members[index];
    const char *path = member->path ? member->path : plan->study_path;
    char *file = string_format("%s%s", path[0] == '-' ? "./" : "", path);
    char *state = plan->state_directory
                      ? string_format("--state=%s/workers/%s", plan->state_directory, member->name)
                      : NULL;
    const char *arguments[] = {crew->worker_program,
                               file,
                               "--discipline",
                               member->name,
                               "--connect",
                               crew->endpoint,
                               "--default-share",
                               "design,sensitivities",
                               "--quiet",
                               state,
                               NULL};
    crew->hands[index].pid = nursery_start(crew->nursery, arguments, error);
    free(state);
    free(file);
    return crew->hands[index].pid > 0;
}

/* Whoever dials before the socket is there loses a tenth of a second before the next try. */
static int await_socket(struct crew *crew)
{
    int status = STATUS_SUCCESS;
    while (status == STATUS_SUCCESS && access(nursery_socket(crew->nursery), F_OK) != 0) {
        usleep(BIND_POLL_MICROSECONDS);
        status = signals_stopping() ? STATUS_FAILURE : crew_check(crew, NULL);
    }
    return status;
}

int crew_start(const struct crew_plan *plan, struct crew **started)
{
    struct crew *crew = *started = memory_array(1, sizeof *crew);
    struct error *error = &crew->failure;
    crew->plan = *plan;
    crew->hands = memory_array(plan->study->member_count, sizeof *crew->hands);
    if (!(crew->worker_program = sibling_find("entente-worker", error)) ||
        !(crew->nursery = nursery_create(error)))
        return fail(crew, STATUS_FAILURE);
    crew->endpoint = string_format("ipc://%s", nursery_socket(crew->nursery));
    if (!start_coordinator(crew, error))
        return fail(crew, STATUS_FAILURE);

    int status = await_socket(crew);
    for (size_t i = 0; i < plan->study->member_count && status == STATUS_SUCCESS; i++) {
        if (!start_worker(crew, i, error))
            return fail(crew, STATUS_FAILURE);
        status = signals_stopping() ? STATUS_FAILURE : crew_check(crew, NULL);
    }
    return status;
}

void crew_destroy(struct crew *crew)
{
    if (!crew)
        return;
    nursery_destroy(crew->nursery);
    free(crew->hands);
    free(crew->endpoint);
    free(crew->worker_program);
    free(crew);
}

const char *crew_endpoint(const struct crew *crew)
{
    return crew->endpoint;
}

const char *crew_state(const struct crew *crew)
{
    return crew->plan.state_directory ? crew->plan.state_directory : nursery_folder(crew->nursery);
}

static bool refused_its_input(int ending)
{
    return WIFEXITED(ending) && WEXITSTATUS(ending) == STATUS_BAD_INPUT;
}

static void describe_ending(int ending, struct error *text)
{
    if (WIFSIGNALED(ending))
        error_set(text, "was killed by signal %d (%s)", WTERMSIG(ending),
                  strsignal(WTERMSIG(ending)));
    else
        error_set(text, "exited with status %d", WEXITSTATUS(ending));
}

static int bury_coordinator(struct crew *crew, int ending)
{
    crew->coordinator = 0;
    if (refused_its_input(ending)) {
        error_set(&crew->failure, "the coordinator could not start");
        return fail(crew, STATUS_BAD_INPUT);
    }
    describe_ending(ending, &crew->failure);
    error_set(&crew->failure, "the coordinator %s", crew->failure.text);
    return fail(crew, STATUS_FAILURE);
}

/* A solve is a pure function of its request, so a new worker can simply do it again. */
static int replace_worker(struct crew *crew, size_t index, int ending, size_t rounds)
{
    struct hand *hand = &crew->hands[index];
    const char *name = crew->plan.study->members[index].name;
    hand->pid = 0;
    if (refused_its_input(ending)) {
        error_set(&crew->failure, "the worker for \"%s\" exited over bad input", name);
        return fail(crew, STATUS_BAD_INPUT);
    }
    hand->deaths = rounds == hand->rounds_at_death ? hand->deaths + 1 : 1;
    hand->rounds_at_death = rounds;
    struct error how;
    describe_ending(ending, &how);
    if (hand->deaths > MOST_RESTARTS) {
        error_set(&crew->failure, "the worker for \"%s\" died %zu times in a row: it %s", name,
                  hand->deaths, how.text);
        return fail(crew, STATUS_FAILURE);
    }
    log_warning("the worker for \"%s\" %s; starting it again", name, how.text);
    return start_worker(crew, index, &crew->failure) ? STATUS_SUCCESS : fail(crew, STATUS_FAILURE);
}

int crew_check(struct crew *crew, const cJSON *run)
{
    /* The run would wait for an operator's resume, and a private coordinator has no operator. */
    const cJSON *awaited = json_find(run, "waiting_for");
    if (json_count(awaited) && field_is(awaited->child, "reason", "changed")) {
        error_set(&crew->failure,
                  "the model of \"%s\" was changed while the run went on, so its "
                  "worker cannot be replaced",
                  field_text(awaited->child, "discipline"));
        return fail(crew, STATUS_FAILURE);
    }
    int status = STATUS_SUCCESS, ending;
    for (pid_t pid; status == STATUS_SUCCESS && (pid = nursery_reap(crew->nursery, &ending));) {
        if (pid == crew->coordinator)
            status = bury_coordinator(crew, ending);
        for (size_t i = 0; i < crew->plan.study->member_count && !crew->has_failed; i++)
            if (pid == crew->hands[i].pid)
                status = replace_worker(crew, i, ending, field_count(run, "rounds"));
    }
    return status;
}

const char *crew_failure(const struct crew *crew)
{
    return crew->has_failed ? crew->failure.text : NULL;
}

bool crew_has_coordinator(const struct crew *crew)
{
    return crew->coordinator > 0;
}
