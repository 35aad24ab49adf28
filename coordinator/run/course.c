/* The course of a run: describe, then for each start iterate and finish, then hand over the best.
 */
#include <stdlib.h>

#include "common/log.h"
#include "common/memory.h"
#include "coordinator/run/conflict.h"
#include "coordinator/run/inherit.h"
#include "coordinator/run/result.h"
#include "coordinator/run/state.h"
#include "coordinator/store/store.h"

/* An advance over fewer numbers than this takes milliseconds, and is not worth a thread. */
enum { NUMBERS_FOR_A_THREAD = 400 };

static bool is_stopping(const struct run *run)
{
    return verdict_has_ended(&run->stop);
}

void course_stop(struct run *run, enum run_status status, const char *message, bool is_bad_input)
{
    if (is_stopping(run))
        return;
    verdict_set(&run->stop, status, message);
    run->stop.is_bad_input = is_bad_input;
    run->services->needs_review = true;
}

bool course_request(const struct run *run, size_t position, struct request *request)
{
    if (run->phase == PHASE_DESCRIBE) {
        request->task = TASK_DESCRIBE;
        return true;
    }
    const struct attempt *attempt = run->attempt;
    if (run->phase == PHASE_ITERATE)
        return method_request(attempt->method, position, request);
    if (attempt->figures.rounds == 0)
        return false;
    method_finish_request(attempt->method, position, request);
    request->finish.submitted = run->dossier->submitted;
    free(request->finish.status);
    request->finish.status = string_copy(run_status_text(attempt->verdict.status));
    return true;
}

void course_inspect(struct run *run, size_t position)
{
    const struct reply *reply = &run->replies[position];
    const char *name = run->seats[position].post->name;
    const char *cause = reply->message ? reply->message : "its worker gives no cause";
    struct error error;
    if (run->phase == PHASE_FINISH || run->phase == PHASE_HAND_OVER) {
        if (reply->status != REPLY_DONE)
            log_warning("run %zu lacks the final design of %s: %s", run->dossier->id, name, cause);
    } else if (reply->status == REPLY_REFUSED) {
        error_set(&error, "discipline %s refuses the study: %s", name, cause);
        course_stop(run, RUN_FAILED, error.text, true);
    } else if (run->phase == PHASE_DESCRIBE && reply->status == REPLY_DONE) {
        free(run->dossier->fingerprints[position]);
        run->dossier->fingerprints[position] =
            string_copy(run->seats[position].post->workers->fingerprint);
    } else if (run->phase == PHASE_DESCRIBE || reply->status == REPLY_FAILED) {
        error_set(&error, "discipline %s failed: %s", name, cause);
        /* Another start may fare better, so only this one ends. */
        verdict_set(run->phase == PHASE_DESCRIBE ? &run->stop : &run->attempt->verdict, RUN_FAILED,
                    error.text);
    } else if (!method_check_reply(run->attempt->method, position, reply, &error)) {
        error_prefix(&error, "discipline %s sent a malformed reply", name);
        course_stop(run, RUN_FAILED, error.text, false);
    }
}

void course_interrupt(struct run *run)
{
    if (run->phase == PHASE_FINISH || run->phase == PHASE_HAND_OVER) {
        if (run->deadline == 0 && (is_stopping(run) || run->attempt->verdict.status == RUN_FAILED))
            exchange_hurry(run);
    } else if (run->phase == PHASE_DESCRIBE && is_stopping(run)) {
        exchange_drop_all(run);
        exchange_end(run);
    } else if (run->phase == PHASE_ITERATE &&
               (is_stopping(run) || verdict_has_ended(&run->attempt->verdict))) {
        exchange_drop_all(run);
        attempt_count(run->attempt, run->replies, run->seconds);
        exchange_end(run);
    }
}

static void end_run(struct run *run)
{
    exchange_end(run);
    verdict_assign(&run->outcome,
                   run->was_stopped || !run->attempt ? &run->stop : &run->attempt->verdict);
    run->dossier->command = COMMAND_NONE;
    run->phase = PHASE_ENDED;
    run->services->needs_review = true;
}

static void conclude_describing(struct run *run)
{
    struct dossier *dossier = run->dossier;
    for (size_t i = 0; i < run->member_count; i++) {
        free(dossier->descriptions[i]);
        dossier->descriptions[i] = description_to_text(&run->replies[i]);
    }
    exchange_end(run);
    struct error error;
    if (!dossier_settle(dossier, &error)) {
        course_stop(run, RUN_FAILED, error.text, true);
        return;
    }
    log_info("run %zu uses the method %s: %s", dossier->id,
             settings_method_text(dossier->settings.method), dossier->method_reason);
    run->unsaved.run = run->unsaved.members = true;
}

static void advance(void *context)
{
    struct run *run = context;
    method_advance(run->attempt->method, run->replies);
}

static void absorb(struct run *run)
{
    size_t rounds = run->attempt->figures.rounds;
    attempt_count(run->attempt, run->replies, run->seconds);
    attempt_absorb(run->attempt, run->replies);
    run_count_time(run);
    exchange_end(run);
    run->checkpoint_is_behind = true;
    if (run->attempt->figures.rounds != rounds)
        run->unsaved.round = run->unsaved.checkpoint = true;
}

static void complete_advance(void *context)
{
    struct run *run = context;
    run->is_advancing = false;
    absorb(run);
    run_proceed(run);
}

static void conclude_iterating(struct run *run)
{
    const struct problem *problem = run->dossier->problem;
    size_t numbers = problem->goal->constraint_size;
    for (size_t i = 0; i < run->member_count; i++)
        numbers += run->replies[i].values.count + run->replies[i].linearization.point.count +
                   run->replies[i].linearization.constraints.count;
    if (numbers < NUMBERS_FOR_A_THREAD) {
        advance(run);
        absorb(run);
        return;
    }
    run->is_advancing = true;
    jobs_start(run->services->jobs, advance, complete_advance, run);
}

static void conclude_finishing(struct run *run)
{
    attempt_count(run->attempt, run->replies, run->seconds);
    run_count_time(run);
    conflict_name_constraints(run->attempt, run->replies);
    run->unsaved.findings = result_findings(run->dossier, run->attempt, run->replies);
    run->unsaved.checkpoint = true;
    run->attempt_is_closed = true;
    exchange_end(run);
}

/* Only the first start inherits: with states, all starts would be the same. */
static struct attempt *begin_attempt(struct run *run, size_t number)
{
    struct database *database = run->services->database;
    struct error error;
    struct attempt *attempt = attempt_create(run->dossier, number, NULL, &error);
    if (!attempt) {
        course_stop(run, RUN_FAILED, error.text, false);
        return NULL;
    }
    size_t origin = number == 1 ? run->dossier->origin : 0;
    struct dossier *old = origin ? store_get_run(database, origin) : NULL;
    struct attempt *earlier =
        old ? store_get_attempt(database, old, store_best_attempt(database, origin)) : NULL;
    if (earlier)
        inherit(attempt, earlier);
    else if (origin)
        log_warning("run %zu starts cold, since run %zu has no round", run->dossier->id, origin);
    attempt_destroy(earlier);
    dossier_destroy(old);
    return attempt;
}

static void take_attempt(struct run *run, struct attempt *attempt)
{
    attempt_destroy(run->attempt);
    run->attempt = attempt;
    run->attempt_is_closed = verdict_has_ended(&attempt->verdict);
    run->attempt_is_loaded = attempt->key != 0;
    run->unsaved.checkpoint = attempt->key == 0;
}

/* Takes up the next start, or else the best one. */
static void turn_to_next_attempt(struct run *run)
{
    struct database *database = run->services->database;
    size_t id = run->dossier->id;
    database_begin(database);
    size_t next = store_next_attempt(database, id);
    struct attempt *attempt = store_get_attempt(database, run->dossier, next);
    bool has_more = !attempt && next <= dossier_attempt_count(run->dossier);
    if (has_more && !is_stopping(run))
        attempt = begin_attempt(run, next);
    run->was_stopped |= has_more && !attempt;
    size_t best = attempt ? 0 : store_best_attempt(database, id);
    if (best && (!run->attempt || run->attempt->number != best))
        attempt = store_get_attempt(database, run->dossier, best);
    if (!saving_end_reading(run)) {
        attempt_destroy(attempt);
        if (is_stopping(run))
            end_run(run);
    } else if (!attempt) {
        end_run(run);
    } else {
        take_attempt(run, attempt);
        if (run->attempt_is_closed)
            exchange_begin(run, PHASE_HAND_OVER);
    }
}

static void begin_next_exchange(struct run *run)
{
    struct attempt *attempt = run->attempt;
    if (!run->dossier->problem && is_stopping(run)) {
        end_run(run);
    } else if (!run->dossier->problem) {
        exchange_begin(run, PHASE_DESCRIBE);
    } else if (!attempt || run->attempt_is_closed) {
        turn_to_next_attempt(run);
    } else {
        attempt_judge(attempt);
        if (is_stopping(run) && !verdict_has_ended(&attempt->verdict)) {
            verdict_assign(&attempt->verdict, &run->stop);
            run->was_stopped = true;
        }
        exchange_begin(run, verdict_has_ended(&attempt->verdict) ? PHASE_FINISH : PHASE_ITERATE);
    }
}

void course_step(struct run *run)
{
    static void (*const steps[])(struct run *) = {
        [PHASE_BETWEEN] = begin_next_exchange, [PHASE_DESCRIBE] = conclude_describing,
        [PHASE_ITERATE] = conclude_iterating,  [PHASE_FINISH] = conclude_finishing,
        [PHASE_HAND_OVER] = end_run,
    };
    steps[run->phase](run);
}
