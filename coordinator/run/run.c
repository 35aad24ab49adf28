#include <stdlib.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/memory.h"
#include "common/vector.h"
#include "coordinator/run/state.h"
#include "coordinator/store/store.h"

/* The replies to an exchange that has lasted longer are worth keeping one by one. */
static const double SLOW_EXCHANGE_SECONDS = 0.5;

/* So that the status shows how far it had come. A failure is met again, and reported, in its turn.
 */
static void load_unfinished_attempt(struct run *run)
{
    struct database *database = run->services->database;
    struct error ignored;
    database_begin(database);
    run->attempt =
        store_get_attempt(database, run->dossier, store_next_attempt(database, run->dossier->id));
    run->attempt_is_loaded = run->attempt != NULL;
    database_end(database, &ignored);
}

struct run *run_create(struct services *services, struct dossier *dossier, bool is_dormant)
{
    struct run *run = memory_array(1, sizeof *run);
    size_t count = dossier->study->member_count;
    run->services = services;
    run->dossier = dossier;
    run->member_count = count;
    run->is_dormant = is_dormant;
    run->since = clock_steady();
    run->seats = memory_array(count, sizeof *run->seats);
    run->replies = memory_array(count, sizeof *run->replies);
    run->seconds = numbers_create(count);
    for (size_t i = 0; i < count; i++)
        run->seats[i].post = roster_use(services->roster, dossier->study->members[i].name);
    load_unfinished_attempt(run);
    services->needs_review = true;
    if (dossier->command == COMMAND_CANCEL)
        run_cancel(run);
    run_proceed(run);
    return run;
}

static void release_posts(struct run *run)
{
    if (!run->holds_posts)
        return;
    for (size_t i = 0; i < run->member_count; i++)
        run->seats[i].post->holder = NULL;
    run_count_time(run);
    run->holds_posts = false;
    run->services->needs_review = true;
}

void run_destroy(struct run *run)
{
    if (!run)
        return;
    release_posts(run);
    exchange_end(run);
    for (size_t i = 0; i < run->member_count; i++) {
        post_unuse(run->seats[i].post);
        free(run->seats[i].accepted);
    }
    free(run->seats);
    free(run->replies);
    free(run->seconds);
    free(run->change);
    free(run->store_trouble);
    free(run->unsaved.findings);
    checkpoint_clear(&run->checkpoint);
    verdict_clear(&run->stop);
    verdict_clear(&run->outcome);
    attempt_destroy(run->attempt);
    dossier_destroy(run->dossier);
    free(run);
}

struct dossier *run_dossier(const struct run *run)
{
    return run->dossier;
}

bool run_is_over(const struct run *run)
{
    return verdict_has_ended(&run->dossier->verdict);
}

bool run_is_paused(const struct run *run)
{
    return !verdict_has_ended(&run->stop) &&
           (run->dossier->command == COMMAND_PAUSE || run->is_dormant || run->change);
}

void run_count_time(struct run *run)
{
    double now = clock_steady();
    if (run->attempt && run->holds_posts)
        run->attempt->totals->all.seconds += now - run->counted_until;
    run->counted_until = now;
}

static bool can_step(const struct run *run)
{
    return run->open == 0 && run->phase != PHASE_ENDED && !run->is_advancing &&
           !run->services->is_closing &&
           (verdict_has_ended(&run->stop) || (run->holds_posts && !run_is_paused(run)));
}

void run_proceed(struct run *run)
{
    for (;;) {
        if (!run->is_advancing)
            course_interrupt(run);
        if (!saving_commit(run) || !can_step(run))
            return;
        course_step(run);
    }
}

/* The search goes on where it stopped, so that each arriving worker costs about one look. */
static bool all_are_present(struct run *run)
{
    for (size_t looked = 0; looked < run->member_count; looked++) {
        if (!run->seats[run->first_absent].post->workers)
            return false;
        run->first_absent = (run->first_absent + 1) % run->member_count;
    }
    return true;
}

static bool take_posts(struct run *run)
{
    if (run->holds_posts)
        return true;
    for (size_t i = 0; i < run->member_count; i++)
        if (run->seats[i].post->holder)
            return false;
    for (size_t i = 0; i < run->member_count; i++) {
        run->seats[i].post->holder = run;
        run->seats[i].post->position = i;
    }
    run->counted_until = clock_steady();
    run->holds_posts = true;
    return true;
}

static void carry_on(struct run *run)
{
    exchange_dispatch_all(run);
    run_proceed(run);
}

/* A run that has not begun takes no posts while a worker is missing, so it holds up no other. */
void run_try_start(struct run *run)
{
    if (run->holds_posts || run->phase == PHASE_ENDED || run_is_paused(run) ||
        (!run->dossier->problem && !all_are_present(run)) || !take_posts(run))
        return;
    log_info("run %zu (%s) %s", run->dossier->id, run->dossier->study->name,
             run->dossier->problem ? "goes on" : "has started");
    carry_on(run);
}

/* Tasks in hand are left to finish, since each may have cost an hour already. */
static void release_if_resting(struct run *run)
{
    if (!run->holds_posts || !run_is_paused(run))
        return;
    for (size_t i = 0; i < run->member_count; i++)
        if (run->seats[i].post->task)
            return;
    release_posts(run);
}

static void take_command(struct run *run, enum command command)
{
    run->dossier->command = command;
    run->unsaved.run = true;
    run->services->needs_review = true;
}

void run_pause(struct run *run)
{
    if (run->dossier->command != COMMAND_NONE || run->phase == PHASE_ENDED)
        return;
    take_command(run, COMMAND_PAUSE);
    run_proceed(run);
    release_if_resting(run);
}

static void forget_change(struct run *run)
{
    free(run->change);
    run->change = NULL;
    run->services->needs_review = true;
}

void run_resume(struct run *run)
{
    if (run->dossier->command == COMMAND_CANCEL)
        return;
    for (size_t i = 0; run->dossier->problem && i < run->member_count; i++) {
        struct seat *seat = &run->seats[i];
        if (seat->post->workers && !post_find_worker(seat->post, run->dossier->fingerprints[i])) {
            free(seat->accepted);
            seat->accepted = string_copy(seat->post->workers->fingerprint);
        }
    }
    forget_change(run);
    run->is_dormant = false;
    take_command(run, COMMAND_NONE);
    carry_on(run);
}

void run_cancel(struct run *run)
{
    if (run->phase == PHASE_ENDED)
        return;
    take_command(run, COMMAND_CANCEL);
    course_stop(run, RUN_CANCELLED, "an operator cancelled the run", false);
    take_posts(run); /* if they are free, the teams get the designs that it has reached */
    carry_on(run);
}

void run_receive(struct run *run, size_t position, struct reply *reply, double seconds)
{
    exchange_receive(run, position, reply, seconds);
    /* The exchange may end here, and the advance that follows may be long. */
    if (run->open == 0 && seconds > SLOW_EXCHANGE_SECONDS)
        saving_keep_replies(run);
    run_proceed(run);
}

void run_workers_changed(struct run *run, size_t position)
{
    exchange_dispatch(run, position);
    run_proceed(run);
}

void run_worker_misbehaved(struct run *run, size_t position, const char *reason)
{
    struct error error;
    error_set(&error, "the worker for discipline %s broke the protocol: %s",
              run->seats[position].post->name, reason);
    if (run->phase == PHASE_FINISH || run->phase == PHASE_HAND_OVER)
        exchange_drop(run, position);
    else
        course_stop(run, RUN_FAILED, error.text, false);
    run_proceed(run);
}

void run_tick(struct run *run)
{
    double now = clock_steady();
    if (run->change &&
        post_find_worker(run->seats[run->changed].post, run->dossier->fingerprints[run->changed])) {
        forget_change(run);
        exchange_dispatch_all(run);
    }
    if (run->deadline > 0 && now > run->deadline)
        exchange_drop_all(run);
    if (now > run->began + SLOW_EXCHANGE_SECONDS || run->services->is_closing)
        saving_keep_replies(run);
    run_proceed(run);
    release_if_resting(run);
    waiting_remind(run);
}
