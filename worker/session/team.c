#include "worker/session/team.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/limits.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "worker/adapters/launcher.h"
#include "worker/model/evaluator.h"
#include "worker/session/final_design.h"
#include "worker/tasks/solver.h"

enum { SMALLEST_CLASS = 16 << 10, LAST_FOURFOLD_CLASS = 1 << 20 };
enum { MOST_ANNOUNCED = 20 };
/* A block with so few answers any call within milliseconds, so no heartbeat is missed. */
enum { FEW_VALUES = 200 };

/* False if the task cannot be answered without the state. */
static bool open_state(const struct team *team, const struct team_memory *memory,
                       const struct message *task, struct buffer *state)
{
    const struct request *request = &task->request;
    struct error error;
    if (request->state.size == 0)
        return true;
    if (request->state.size == memory->sealed.size &&
        memcmp(request->state.data, memory->sealed.data, memory->sealed.size) == 0) {
        buffer_append(state, memory->plain.data, memory->plain.size);
        return true;
    }
    if (seal_open(team->seal, &request->state, state, &error))
        return true;
    /* Else the start would be passed off as the final design. */
    bool is_needed = request->task == TASK_FINISH && request->finish.point.count == 0;
    log_warning("run %zu: cannot open the saved state, so %s: %s. Workers that stand in for each "
                "other need the same --seal-key",
                task->run, is_needed ? "the final design is not known" : "starting cold",
                error.text);
    return !is_needed;
}

/* A state's length would tell the model's size. The classes grow fourfold, then twofold, and end
 * where the next would not fit a message. */
static size_t size_class(size_t size)
{
    size_t padded = SMALLEST_CLASS;
    while (padded < size)
        padded *= padded < LAST_FOURFOLD_CLASS ? 4 : 2;
    return padded <= LIMIT_MESSAGE_BYTES / 2 ? padded : size;
}

static void seal_state(const struct team *team, struct team_memory *memory, struct reply *reply)
{
    if (reply->state.size == 0)
        return;
    size_t size = reply->state.size;
    buffer_clear(&memory->plain);
    memory->plain = reply->state;
    reply->state = (struct buffer){0};
    if (!(team->discipline->grants & GRANT_SENSITIVITIES))
        record_pad(&memory->plain, size_class(size + RECORD_LEAST_PADDING));
    buffer_truncate(&memory->sealed, 0);
    seal_close(team->seal, &memory->plain, &memory->sealed);
    buffer_truncate(&memory->plain, size);
    buffer_append(&reply->state, memory->sealed.data, memory->sealed.size);
}

static void keep_design(const struct team *team, struct team_memory *memory,
                        const struct message *task, const struct reply *reply)
{
    struct message ended = *task;
    if (reply->has_wrong_derivative)
        ended.request.finish.status = "failed";
    /* Before a run's first design, to make room and to spare its other cases. */
    double submitted = task->request.finish.submitted;
    if (team->design_lifetime > 0 && (!submitted || submitted != memory->pruned_for))
        final_design_prune(team->state_directory, team->discipline->name, team->design_lifetime);
    memory->pruned_for = submitted;
    final_design_keep(team->state_directory, team->discipline->name, &ended, reply->design);
}

struct team_memory team_memory_create(void)
{
    return (struct team_memory){.host = block_host_create()};
}

void team_memory_clear(struct team_memory *memory)
{
    block_host_destroy(memory->host);
    buffer_clear(&memory->sealed);
    buffer_clear(&memory->plain);
}

void team_announce(const struct team *team, const struct message *task)
{
    const struct discipline *discipline = team->discipline;
    struct buffer names = {0};
    size_t count = 0;
    for (size_t i = 0; i < task->request.name_count; i++) {
        const struct variable *variable = discipline_find(discipline, task->request.names[i]);
        if (variable && variable->is_open && count++ < MOST_ANNOUNCED)
            buffer_format(&names, ", %s", variable->name);
    }
    if (count > MOST_ANNOUNCED)
        buffer_format(&names, " and %zu more", count - MOST_ANNOUNCED);
    log_info("run %zu may learn the values of the objective%s%s%s", task->run,
             count ? names.data : "",
             discipline->grants & GRANT_SENSITIVITIES
                 ? "; all free inputs, bounds, constraints and derivatives, without names"
             : discipline->linear_responses
                 ? "; how those respond to prices (\"linear_responses\": false keeps that here)"
                 : "; no linear responses",
             discipline->grants & GRANT_DESIGN ? "; the final design, by name" : "");
    buffer_clear(&names);
}

bool team_is_quick(const struct team *team, const struct message *task)
{
    return task->request.task == TASK_BLOCK && task->request.block.after != 0 &&
           model_value_count(team->discipline) <= FEW_VALUES;
}

void team_answer(const struct team *team, struct team_memory *memory, const struct message *task,
                 struct reply *reply)
{
    struct request request = task->request;
    request.state = (struct buffer){0};
    if (open_state(team, memory, task, &request.state)) {
        solver_answer(&(struct solver){team->discipline, team->model, memory->host}, &request,
                      reply);
    } else {
        reply->status = REPLY_FAILED;
        reply->message = string_copy("its worker cannot open the state that holds the design");
    }
    buffer_clear(&request.state);
    seal_state(team, memory, reply);

    if (reply->design && !request.finish.is_interim)
        keep_design(team, memory, task, reply);
    if (!(team->discipline->grants & GRANT_DESIGN)) {
        free(reply->design);
        reply->design = NULL;
    }
}

void team_review(const struct team *team, bool is_stale, bool is_fresh)
{
    struct evaluator *evaluator = model_evaluator(team->model);
    if (evaluator && is_stale)
        evaluator_refresh(evaluator);
    if (evaluator)
        evaluator_review(evaluator, is_fresh);
}

void team_watch_file(struct team *team)
{
    struct error ignored;
    fingerprint_destroy(team->file);
    team->file = fingerprint_create();
    fingerprint_add_path(team->file, team->path, &ignored);
}

/* The file may be a study, whose other parts are no concern of this team's. */
static bool is_discipline_edited(struct team *team)
{
    if (!fingerprint_find_change(team->file))
        return false;
    team_watch_file(team);
    struct error ignored;
    struct discipline *now = discipline_load(team->path, team->chosen_name, &ignored);
    const struct discipline *old = team->discipline;
    bool is_same = now && strcmp(now->canonical, old->canonical) == 0 &&
                   strcmp(now->directory, old->directory) == 0;
    discipline_destroy(now);
    return !is_same;
}

const char *team_find_edit(struct team *team, bool is_in_run)
{
    const struct analysis_spec *spec = team->discipline->analysis;
    bool is_loaded = spec && spec->kind == ANALYSIS_LIBRARY && !spec->isolate;
    const char *edited = spec && !(is_in_run && is_loaded)
                             ? evaluator_find_edit(model_evaluator(team->model))
                             : NULL;
    return edited || is_in_run || !is_discipline_edited(team) ? edited : team->path;
}

const char *team_known_edit(const struct team *team)
{
    const struct evaluator *evaluator = model_evaluator(team->model);
    return evaluator ? evaluator_known_edit(evaluator) : NULL;
}

const char *team_former_fingerprint(const struct team *team)
{
    const struct evaluator *evaluator = model_evaluator(team->model);
    return evaluator ? evaluator_former_fingerprint(evaluator) : NULL;
}

enum obstacle team_obstacle(const struct team *team)
{
    const struct evaluator *evaluator = model_evaluator(team->model);
    if (evaluator && evaluator_has_outage(evaluator))
        return OBSTACLE_OUTAGE;
    return launcher_has_queued() ? OBSTACLE_CLUSTER : OBSTACLE_NONE;
}
