#include "coordinator/roster.h"

#include <stdlib.h>
#include <string.h>

#include "common/clock.h"
#include "common/limits.h"
#include "common/log.h"
#include "common/memory.h"

enum { MOST_POSTS = 2 * LIMIT_DISCIPLINES, MOST_WORKERS_A_POST = 64 };

struct roster {
    struct listener *listener;
    struct post **posts; /* sorted by name */
    size_t count;
    size_t last_task;
};

struct roster *roster_create(struct listener *listener)
{
    struct roster *roster = memory_array(1, sizeof *roster);
    roster->listener = listener;
    /* Counting on from the time in microseconds, no task has the number of one before a restart. */
    roster->last_task = (size_t)(clock_wall() * 1e6);
    return roster;
}

static void post_destroy(struct post *post)
{
    while (post->workers) {
        struct worker *worker = post->workers;
        post->workers = worker->next;
        free(worker->fingerprint);
        free(worker);
    }
    free(post->last_fingerprint);
    free(post->name);
    free(post);
}

void roster_destroy(struct roster *roster)
{
    if (!roster)
        return;
    for (size_t i = 0; i < roster->count; i++)
        post_destroy(roster->posts[i]);
    free(roster->posts);
    free(roster);
}

/* Where the name is, or belongs. */
static size_t locate(const struct roster *roster, const char *name)
{
    size_t low = 0, high = roster->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (strcmp(roster->posts[middle]->name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct post *roster_find(const struct roster *roster, const char *name)
{
    size_t place = locate(roster, name);
    if (place < roster->count && strcmp(roster->posts[place]->name, name) == 0)
        return roster->posts[place];
    return NULL;
}

static struct post *find_or_add(struct roster *roster, const char *name)
{
    struct post *post = roster_find(roster, name);
    if (post)
        return post;
    post = memory_array(1, sizeof *post);
    *post = (struct post){.roster = roster, .name = string_copy(name), .since = clock_steady()};
    size_t place = locate(roster, name);
    roster->posts = memory_resize(roster->posts, roster->count + 1, sizeof(struct post *));
    memmove(roster->posts + place + 1, roster->posts + place,
            (roster->count++ - place) * sizeof(struct post *));
    roster->posts[place] = post;
    return post;
}

/* Lost workers are remembered for the status only while there is room. */
static bool has_room(struct roster *roster)
{
    if (roster->count < MOST_POSTS)
        return true;
    size_t kept = 0;
    for (size_t i = 0; i < roster->count; i++) {
        struct post *post = roster->posts[i];
        if (post->workers || post->users)
            roster->posts[kept++] = post;
        else
            post_destroy(post);
    }
    roster->count = kept;
    return kept < MOST_POSTS;
}

struct post *roster_use(struct roster *roster, const char *name)
{
    struct post *post = find_or_add(roster, name);
    post->users++;
    return post;
}

void post_unuse(struct post *post)
{
    post->users--;
}

static void welcome(const struct post *post, const struct worker *worker)
{
    struct message message = {.type = MESSAGE_WELCOME, .standby = worker != post->workers};
    listener_send(post->roster->listener, worker->peer, &message);
}

static void log_arrival(const struct post *post, const struct worker *worker)
{
    if (worker == post->workers)
        log_info("the worker for %s has connected", post->name);
    else if (strcmp(worker->fingerprint, post->workers->fingerprint) == 0)
        log_info("a standby for %s has connected", post->name);
    else
        log_warning("a further worker for %s has connected with another model; it takes over a "
                    "run only at an operator's resume",
                    post->name);
}

struct post *roster_join(struct roster *roster, uint64_t peer, const struct message *hello)
{
    if (!roster_find(roster, hello->discipline) && !has_room(roster)) {
        listener_refuse(roster->listener, peer, "the coordinator serves too many disciplines");
        return NULL;
    }
    struct post *post = find_or_add(roster, hello->discipline);
    struct worker **end = &post->workers;
    size_t count = 0;
    for (; *end; end = &(*end)->next)
        count++;
    if (count >= MOST_WORKERS_A_POST) {
        listener_refuse(roster->listener, peer, "this discipline has too many standbys");
        return NULL;
    }
    struct worker worker = {peer, string_copy(hello->fingerprint), clock_steady(), NULL};
    *end = memory_copy(&worker, 1, sizeof worker);
    if (count == 0)
        post->since = worker.since;
    welcome(post, *end);
    log_arrival(post, *end);
    return post;
}

static void end_task(struct post *post)
{
    post->task = post->run = post->task_analyses = 0;
    post->since = clock_steady();
}

static void promote(struct post *post, struct worker *worker)
{
    struct worker *serving = post->workers, **link = &post->workers;
    while (*link != worker)
        link = &(*link)->next;
    if (worker != serving) {
        *link = worker->next;
        worker->next = serving;
        post->workers = worker;
        welcome(post, serving);
    }
    welcome(post, worker);
    log_info("a standby for %s has taken over", post->name);
}

void post_leave(struct post *post, uint64_t peer, const char *reason)
{
    struct worker **link = &post->workers;
    while (*link && (*link)->peer != peer)
        link = &(*link)->next;
    struct worker *worker = *link;
    if (!worker)
        return;
    bool was_serving = worker == post->workers;
    *link = worker->next;
    free(post->last_fingerprint);
    post->last_fingerprint = worker->fingerprint;
    free(worker);
    log_write(was_serving && post->holder ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO,
              "%s for %s is lost: %s", was_serving ? "the worker" : "a standby", post->name,
              reason);
    if (!was_serving)
        return;
    end_task(post);
    struct worker *twin = post_find_worker(post, post->last_fingerprint);
    if (post->workers)
        promote(post, twin ? twin : post->workers);
}

struct worker *post_find_worker(const struct post *post, const char *fingerprint)
{
    struct worker *worker = post->workers;
    while (worker && fingerprint && strcmp(worker->fingerprint, fingerprint) != 0)
        worker = worker->next;
    return worker;
}

void post_assign(struct post *post, struct worker *worker, struct message *task)
{
    if (worker != post->workers)
        promote(post, worker);
    post->task = task->number = ++post->roster->last_task;
    post->run = task->run;
    post->since = clock_steady();
    /* If it cannot be sent, the worker is reported gone, and the task goes to its successor. */
    listener_send(post->roster->listener, worker->peer, task);
}

void post_cancel(struct post *post)
{
    if (!post->task)
        return;
    listener_send(post->roster->listener, post->workers->peer,
                  &(struct message){.type = MESSAGE_CANCEL});
    end_task(post);
}

/* A worker keeps at its task through a lost connection, and may have missed the run's end. While
 * any run may yet ask for that task again, it is left alone. */
void post_hear(struct post *post, uint64_t peer, const struct activity *activity)
{
    if (post_awaits(post, peer))
        post->task_analyses = activity->analyses;
    else if (activity->busy && !post->users)
        listener_send(post->roster->listener, peer, &(struct message){.type = MESSAGE_CANCEL});
}

bool post_awaits(const struct post *post, uint64_t peer)
{
    return post->task && post->workers->peer == peer;
}

bool post_accept(struct post *post, uint64_t peer, const struct message *reply, double *seconds)
{
    if (!post_awaits(post, peer) || reply->number != post->task || reply->run != post->run) {
        log_debug("dropped a reply from %s that nobody waits for", post->name);
        return false;
    }
    double began = post->since;
    end_task(post);
    *seconds = post->since - began;
    tally_add(&post->tally, &reply->reply, *seconds);
    return true;
}

static void describe_worker(const struct post *post, const struct worker *worker, cJSON *list)
{
    bool is_standby = worker != post->workers;
    const char *state = post->task ? "working" : "idle";
    cJSON *entry = json_add_object(list, NULL);
    json_add_string(entry, "discipline", post->name);
    json_add_string(entry, "state", !worker ? "lost" : is_standby ? "standby" : state);
    json_add_string(entry, "fingerprint", worker ? worker->fingerprint : post->last_fingerprint);
    double since = worker && is_standby ? worker->since : post->since;
    json_add_number(entry, "since", clock_wall() - (clock_steady() - since));
    struct tally tally = is_standby ? (struct tally){0} : post->tally;
    if (!is_standby && post->task) {
        json_add_number(entry, "run", (double)post->run);
        tally.analyses += (double)post->task_analyses;
    }
    tally_write(&tally, entry);
    json_add_number(entry, "seconds", tally.seconds);
}

void post_describe(const struct post *post, cJSON *list)
{
    if (!post->workers && post->last_fingerprint)
        describe_worker(post, NULL, list);
    for (const struct worker *worker = post->workers; worker; worker = worker->next)
        describe_worker(post, worker, list);
}

void roster_describe(const struct roster *roster, cJSON *list)
{
    for (size_t i = 0; i < roster->count; i++)
        post_describe(roster->posts[i], list);
}
