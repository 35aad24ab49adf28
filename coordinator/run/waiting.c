/* Whom a run waits for, in its status and in the log. */
#include <math.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/memory.h"
#include "coordinator/run/result.h"
#include "coordinator/run/state.h"

enum { MOST_LISTED = 50, MOST_LOGGED = 8 };
static const double FIRST_REMINDER_SECONDS = 5, REMINDER_SECONDS = 600;

enum delay { DELAY_NONE, DELAY_ABSENT, DELAY_WORKING, DELAY_CHANGED, DELAY_QUEUED };

static const char *const delay_words[] = {[DELAY_ABSENT] = "absent",
                                          [DELAY_WORKING] = "working",
                                          [DELAY_CHANGED] = "changed",
                                          [DELAY_QUEUED] = "queued"};

static enum delay delay_of(const struct run *run, size_t position)
{
    const struct post *post = run->seats[position].post;
    if (run->change && run->changed == position)
        return post->workers ? DELAY_CHANGED : DELAY_ABSENT;
    if (run->holds_posts && post->task)
        return DELAY_WORKING;
    if (run_is_paused(run) || run->phase == PHASE_ENDED ||
        (run->holds_posts && run->seats[position].state != SEAT_OPEN))
        return DELAY_NONE;
    if (!post->workers)
        return DELAY_ABSENT;
    return post->holder && post->holder != run ? DELAY_QUEUED : DELAY_NONE;
}

static double delayed_since(const struct run *run, size_t position, enum delay delay)
{
    const struct post *post = run->seats[position].post;
    if (delay == DELAY_WORKING)
        return post->since;
    double needed = run->holds_posts ? run->began : run->since;
    return delay == DELAY_ABSENT ? fmax(needed, post->since) : run->since;
}

static void add_delay(const struct run *run, size_t position, enum delay delay, cJSON *list)
{
    const struct post *post = run->seats[position].post;
    double seconds = clock_steady() - delayed_since(run, position, delay);
    cJSON *entry = json_add_object(list, NULL);
    json_add_string(entry, "discipline", post->name);
    json_add_string(entry, "reason", delay_words[delay]);
    json_add_number(entry, "since", clock_wall() - seconds);
    json_add_number(entry, "seconds", seconds);
    if (delay == DELAY_QUEUED)
        json_add_number(entry, "behind", (double)post->holder->dossier->id);
    if (delay == DELAY_WORKING)
        json_add_number(entry, "analyses", (double)post->task_analyses);
}

cJSON *run_status(const struct run *run, bool with_workers)
{
    cJSON *status = result_summary(run->dossier, run->attempt);
    cJSON *list = json_add_array(status, "waiting_for");
    size_t count = 0;
    /* Those that need someone's attention come first, in case the list is cut short. */
    static const enum delay order[] = {DELAY_CHANGED, DELAY_ABSENT, DELAY_WORKING, DELAY_QUEUED};
    for (size_t k = 0; k < COUNT_OF(order); k++)
        for (size_t i = 0; i < run->member_count; i++)
            if (delay_of(run, i) == order[k] && count++ < MOST_LISTED)
                add_delay(run, i, order[k], list);
    json_add_number(status, "waiting_count", (double)count);
    cJSON *workers = with_workers ? json_add_array(status, "workers") : NULL;
    for (size_t i = 0; workers && i < run->member_count; i++)
        post_describe(run->seats[i].post, workers);
    return status;
}

void waiting_remind(struct run *run)
{
    double now = clock_steady();
    if (run->reminded > 0 && now < run->reminded + REMINDER_SECONDS)
        return;
    struct buffer names = {0};
    size_t count = 0;
    for (size_t i = 0; i < run->member_count; i++)
        if (delay_of(run, i) == DELAY_ABSENT &&
            now > delayed_since(run, i, DELAY_ABSENT) + FIRST_REMINDER_SECONDS &&
            count++ < MOST_LOGGED)
            buffer_format(&names, "%s%s", names.size ? ", " : "", run->seats[i].post->name);
    if (count > MOST_LOGGED)
        buffer_format(&names, " and %zu more", count - MOST_LOGGED);
    if (count) {
        log_warning("run %zu is waiting: no worker is connected for %s", run->dossier->id,
                    names.data);
        run->reminded = now;
    }
    buffer_clear(&names);
}
