#include "coordinator/submission.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "common/clock.h"
#include "common/memory.h"
#include "coordinator/store/store.h"

/* Whether the connected workers have the run's models. If one is not there to tell, the submission
 * names it. */
static bool has_same_models(const struct dossier *dossier, const struct roster *roster,
                            struct submission *submission)
{
    for (size_t i = 0; dossier->problem && i < dossier->study->member_count; i++) {
        const char *name = dossier->study->members[i].name;
        const struct post *post = roster_find(roster, name);
        if (!post || !post->workers)
            submission->absent = string_copy(name);
        if (submission->absent || !post_find_worker(post, dossier->fingerprints[i]))
            return false;
    }
    return true;
}

/* The caller destroys it. */
static struct dossier *find_earlier(const struct dossier *fresh, const struct services *services,
                                    struct submission *submission)
{
    char *study = dossier_study_text(fresh);
    struct dossier *earlier = NULL;
    size_t id = INT64_MAX;
    while (!earlier && !submission->absent &&
           (id = store_same_run(services->database, study, fresh->origin, id))) {
        earlier = store_get_run(services->database, id);
        if (earlier && !has_same_models(earlier, services->roster, submission)) {
            dossier_destroy(earlier);
            earlier = NULL;
        }
    }
    free(study);
    return earlier;
}

/* Whether a run that has ended has more to do. */
static bool reopen(struct database *database, const struct dossier *dossier)
{
    if (dossier->verdict.status == RUN_CANCELLED)
        return false;
    return !dossier->problem || store_reopen_attempts(database, dossier);
}

/* Takes the dossier, and ends the transaction. */
static bool admit_new(struct dossier *dossier, struct submission *submission,
                      struct scheduler *scheduler, struct database *database, struct error *error)
{
    submission->run = dossier->id = store_latest_run(database) + 1;
    dossier->call = string_copy(submission->call);
    dossier->submitted = clock_wall();
    return scheduler_admit(scheduler, dossier, error);
}

/* Takes the fresh dossier, and ends the transaction. */
static bool continue_or_admit(struct dossier *fresh, struct submission *submission,
                              struct scheduler *scheduler, struct services *services,
                              struct error *error)
{
    struct database *database = services->database;
    size_t max_rounds = fresh->settings.max_rounds;
    struct dossier *earlier = find_earlier(fresh, services, submission);
    bool goes_on = false;
    if (earlier && verdict_has_ended(&earlier->verdict)) {
        dossier_set_max_rounds(earlier, max_rounds);
        goes_on = reopen(database, earlier);
    }
    /* A failure is never replayed, since its cause may have been mended. */
    if (earlier ? !goes_on && earlier->verdict.status == RUN_FAILED : !submission->absent) {
        dossier_destroy(earlier);
        return admit_new(fresh, submission, scheduler, database, error);
    }
    dossier_destroy(fresh);
    submission->run = earlier ? earlier->id : 0;
    submission->is_earlier = earlier != NULL;
    if (goes_on)
        return scheduler_admit(scheduler, earlier, error);
    dossier_destroy(earlier);
    if (!database_end(database, error))
        return false;
    struct run *run = scheduler_find(scheduler, submission->run);
    if (run) {
        dossier_set_max_rounds(run_dossier(run), max_rounds);
        run_resume(run);
    }
    return true;
}

static bool check_origin(struct database *database, size_t origin, struct error *error)
{
    if (origin == 0)
        return true;
    struct dossier *dossier = store_get_run(database, origin);
    bool usable = dossier && (!verdict_has_ended(&dossier->verdict) ||
                              store_best_attempt(database, origin) != 0);
    if (!dossier)
        error_set(error, "there is no run %zu to start from", origin);
    else if (!usable)
        error_set(error, "run %zu ended before its first round, so it has no design to start from",
                  origin);
    dossier_destroy(dossier);
    return usable;
}

bool submission_place(struct submission *submission, struct scheduler *scheduler,
                      struct services *services, struct error *error)
{
    struct study *study = study_parse(submission->study, strlen(submission->study), error);
    if (!study)
        return false;
    struct dossier *dossier = dossier_create(study);
    dossier->origin = submission->origin;

    struct database *database = services->database;
    database_begin(database);
    submission->run = store_run_of_call(database, submission->call);
    if (submission->run || !check_origin(database, dossier->origin, error)) {
        dossier_destroy(dossier);
        return database_end(database, error) && submission->run;
    }
    if (submission->continues)
        return continue_or_admit(dossier, submission, scheduler, services, error);
    return admit_new(dossier, submission, scheduler, database, error);
}

static void explain_end(const struct dossier *dossier, struct error *error)
{
    error_set(error,
              "run %zu has ended (%s) and cannot go on%s; \"entente submit --from %zu\" starts "
              "a new one from its design",
              dossier->id, run_status_text(dossier->verdict.status),
              dossier->verdict.status == RUN_LIMIT
                  ? ", unless it used up its rounds and --max-rounds allows more"
                  : "",
              dossier->id);
}

bool submission_resume(size_t id, size_t max_rounds, struct scheduler *scheduler,
                       struct services *services, struct error *error)
{
    struct run *run = scheduler_find(scheduler, id);
    if (run) {
        if (max_rounds)
            dossier_set_max_rounds(run_dossier(run), max_rounds);
        run_resume(run);
        return true;
    }
    struct database *database = services->database;
    database_begin(database);
    struct dossier *dossier = store_get_run(database, id);
    if (dossier && max_rounds)
        dossier_set_max_rounds(dossier, max_rounds);
    if (dossier && reopen(database, dossier))
        return scheduler_admit(scheduler, dossier, error);
    if (dossier)
        explain_end(dossier, error);
    else
        store_no_such_run(id, error);
    dossier_destroy(dossier);
    database_end(database, error);
    return false;
}
