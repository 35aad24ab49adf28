/* A worker has one task in hand. The same task again joins it or gets its reply once more, so that
 * neither a lost connection nor a restart of the coordinator costs an analysis. Any other task
 * makes it stale, and replaces it. */
#include "worker/session/session.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/clock.h"
#include "common/base/limits.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "worker/session/restart.h"
#include "worker/session/task_thread.h"

enum { STOP_PATIENCE_MILLISECONDS = 3000 };
/* For which a cancelled library may go on before the worker leaves it behind. */
static const double CANCEL_PATIENCE_SECONDS = 3;

struct job {
    struct message task;
    struct reply reply;
    size_t number;     /* under which it was last asked for */
    size_t connection; /* on which it was last asked for */
    bool is_done;
    double started_at;
    struct model_counts counts_before;
};

struct session {
    struct team *team;
    struct dialer *dialer;
    struct task_thread *thread;
    struct job *in_hand; /* waiting for the thread, running or done; may be NULL */
    struct job *running; /* the same, or one that is being cancelled; may be NULL */
    size_t connection;
    size_t last_run;
    struct error last_trouble; /* so that it is logged once, not at every attempt */
    double cancelled_at;       /* the running job, if it is not the one in hand */
    /* Copies, since the task's thread may revise them. The second may be NULL. */
    char *fingerprint, *former_fingerprint;
    bool is_in_run;     /* it has had a task, and the last was no finish */
    bool is_reviewed;   /* a moment ago, for the run that is about to begin */
    const char *edited; /* the file that ends the session */
};

static void job_destroy(struct job *job)
{
    if (!job)
        return;
    message_clear(&job->task);
    reply_clear(&job->reply);
    free(job);
}

static void send_short(struct session *session, const struct message *message)
{
    struct error ignored;
    dialer_send(session->dialer, message, &ignored);
}

static void send_reply(struct session *session, const struct job *job)
{
    struct error error;
    struct message message = {MESSAGE_REPLY, .run = job->task.run, .number = job->number,
                              .reply = job->reply};
    if (job->connection != session->connection || dialer_send(session->dialer, &message, &error))
        return;
    error_prefix(&error, "the reply cannot be sent");
    log_error("%s", error.text);
    message.reply = (struct reply){REPLY_FAILED, error.text, .analyses = job->reply.analyses};
    send_short(session, &message);
}

static void start_if_free(struct session *session)
{
    struct job *job = session->in_hand;
    if (session->running || !job || job->is_done)
        return;
    if (team_is_quick(session->team, &job->task)) {
        task_thread_stand_in(session->thread, &job->task, &job->reply);
        job->is_done = true;
        send_reply(session, job);
        return;
    }
    enum review review = REVIEW_NONE;
    if (job->task.request.task == TASK_DESCRIBE) {
        bool is_new = session->team->serves_one_run || session->is_reviewed;
        if (!session->team->serves_one_run &&
            (session->edited = team_find_edit(session->team, false)))
            return;
        review = !is_new ? REVIEW_USED_MODEL : job->task.fresh ? REVIEW_NEW_MODEL : REVIEW_NONE;
    }
    session->is_reviewed = false;
    session->is_in_run = job->task.request.task != TASK_FINISH;
    job->started_at = clock_steady();
    job->counts_before = model_counts(session->team->model);
    session->running = job;
    task_thread_start(session->thread, &job->task, review, &job->reply);
}

static void drop_job(struct session *session)
{
    if (session->in_hand && session->in_hand == session->running) {
        task_thread_cancel(session->thread);
        session->cancelled_at = clock_steady();
    } else {
        job_destroy(session->in_hand);
    }
    session->in_hand = NULL;
}

/* Says whether it has changed. */
static bool copy_fingerprint(struct session *session)
{
    const char *fingerprint = model_fingerprint(session->team->model);
    if (session->fingerprint && strcmp(session->fingerprint, fingerprint) == 0)
        return false;
    free(session->fingerprint);
    free(session->former_fingerprint);
    session->fingerprint = string_copy(fingerprint);
    session->former_fingerprint = string_copy(team_former_fingerprint(session->team));
    return true;
}

static void say_goodbye(struct session *session, const char *reason)
{
    send_short(session, &(struct message){MESSAGE_GOODBYE, .reason = (char *)reason});
}

static void collect(struct session *session)
{
    struct job *job = session->running;
    task_thread_collect(session->thread);
    session->running = NULL;
    session->edited = team_known_edit(session->team);
    if (session->edited || copy_fingerprint(session)) {
        /* No task that was meant for the old model gets an answer. */
        session->is_reviewed = job->task.request.task == TASK_DESCRIBE;
        if (job != session->in_hand)
            job_destroy(job);
        drop_job(session);
        if (session->edited)
            return;
        say_goodbye(session, "its model has changed");
        dialer_redial(session->dialer);
    } else if (job == session->in_hand) {
        job->is_done = true;
        send_reply(session, job);
    } else {
        job_destroy(job);
        start_if_free(session);
    }
}

static void encode_unnumbered(const struct message *task, struct buffer *text)
{
    message_encode(&(struct message){MESSAGE_TASK, .run = task->run, .request = task->request},
                   text);
}

/* A coordinator that has restarted may number the same task anew. A failure is not replayed, since
 * whoever asks again may have mended the tool. */
static bool is_repeat(const struct session *session, const struct message *task)
{
    const struct job *job = session->in_hand;
    if (!job || (job->is_done &&
                 (job->reply.status == REPLY_FAILED || job->task.request.task == TASK_DESCRIBE)))
        return false;
    if (job->is_done && job->connection == session->connection && job->number != task->number)
        return false;
    struct buffer before = {0}, now = {0};
    encode_unnumbered(&job->task, &before);
    encode_unnumbered(task, &now);
    bool is_same = strcmp(before.data, now.data) == 0;
    buffer_clear(&before);
    buffer_clear(&now);
    return is_same;
}

static void on_task(struct session *session, struct message *task)
{
    const size_t number = task->number;
    const bool repeats = is_repeat(session, task);
    bool begins = task->request.task == TASK_DESCRIBE && !repeats;
    if ((task->run != session->last_run || begins) && task->request.block.after == 0) {
        log_info("taking part in run %zu (%s)", task->run, task->study ? task->study : "unnamed");
        team_announce(session->team, task);
        session->last_run = task->run;
    }
    log_debug("task %zu: %s%s", number, message_task_text(task->request.task),
              repeats ? ", repeated" : "");
    if (!repeats) {
        drop_job(session);
        session->in_hand = memory_array(1, sizeof *session->in_hand);
        session->in_hand->task = *task;
        *task = (struct message){0};
    }
    struct job *job = session->in_hand;
    job->number = number;
    job->connection = session->connection;
    if (job->is_done)
        send_reply(session, job);
    start_if_free(session);
}

static void on_message(struct session *session, struct message *message)
{
    if (message->type == MESSAGE_TASK) {
        on_task(session, message);
    } else if (message->type == MESSAGE_WELCOME) {
        /* A standby's task goes on: the other worker may be this one's lost connection. */
        session->last_trouble.text[0] = '\0';
        log_info(message->standby ? "connected as a standby: another worker serves %s"
                                  : "connected: serving %s",
                 session->team->discipline->name);
    } else if (message->type == MESSAGE_CANCEL && session->in_hand && !session->in_hand->is_done) {
        log_info("run %zu: the task is cancelled", session->in_hand->task.run);
        drop_job(session);
    }
}

/* A file's version may be longer than a hello's. The caller frees it. */
static char *short_version(const char *version)
{
    if (!version || strlen(version) <= LIMIT_NAME_BYTES)
        return string_copy(version);
    int length = LIMIT_NAME_BYTES - strlen("...");
    while (length > 0 && (version[length] & 0xC0) == 0x80)
        length--; /* to the start of a character */
    return string_format("%.*s...", length, version);
}

static void say_hello(struct session *session)
{
    const struct discipline *discipline = session->team->discipline;
    bool tells_version = discipline->shares_version || discipline->grants & GRANT_DESIGN;
    char *version = tells_version ? short_version(discipline->version) : NULL;
    char *seal = seal_name(session->team->seal);
    session->connection++;
    send_short(session, &(struct message){
                            MESSAGE_HELLO, .seal = seal, .discipline = discipline->name,
                            .fingerprint = session->fingerprint,
                            .former_fingerprint = session->former_fingerprint, .version = version,
                            .software = "entente-worker " ENTENTE_VERSION});
    free(seal);
    free(version);
}

static void send_heartbeat(struct session *session)
{
    struct message message = {.type = MESSAGE_HEARTBEAT};
    const struct job *job = session->running;
    if (job) {
        const struct model_counts counts = model_counts(session->team->model);
        message.activity =
            (struct activity){.busy = true,
                              .task = job->task.request.task,
                              .seconds = clock_steady() - job->started_at,
                              .analyses = counts.analyses - job->counts_before.analyses,
                              .cache_hits = counts.cache_hits - job->counts_before.cache_hits,
                              .failures = counts.failures - job->counts_before.failures,
                              .obstacle = team_obstacle(session->team)};
    }
    send_short(session, &message);
}

static void on_trouble(struct session *session, enum log_level level, const char *cause)
{
    if (strcmp(session->last_trouble.text, cause) != 0)
        log_write(level, "%s; trying again", cause);
    error_set(&session->last_trouble, "%s", cause);
}

static void on_news(struct session *session, struct dialer_event event)
{
    if (event.news == DIALER_MESSAGE)
        on_message(session, event.message);
    else if (event.news == DIALER_CONNECTED)
        say_hello(session);
    else if (event.news == DIALER_BEAT)
        send_heartbeat(session);
    else if (event.news == DIALER_LOST)
        on_trouble(session, LOG_LEVEL_INFO, event.cause);
    else if (event.news == DIALER_REFUSED)
        on_trouble(session, LOG_LEVEL_ERROR, event.cause);
}

/* A function in a shared library cannot be interrupted, so the wait has an end. */
static bool wind_down(struct session *session, const char *reason)
{
    struct pollfd finished = {task_thread_descriptor(session->thread), .events = POLLIN};
    say_goodbye(session, reason);
    drop_job(session);
    if (session->running) {
        int ready;
        do {
            ready = poll(&finished, 1, STOP_PATIENCE_MILLISECONDS);
        } while (ready < 0 && errno == EINTR);
        if (ready != 1)
            return false;
        collect(session);
    }
    task_thread_destroy(session->thread);
    free(session->fingerprint);
    free(session->former_fingerprint);
    return true;
}

/* Before the first hello, which must name the model as it now is. */
static void review_at_start(struct session *session, struct pollfd watched[2])
{
    struct job *job = session->in_hand = session->running = memory_array(1, sizeof *job);
    job->task = (struct message){MESSAGE_TASK, .request.task = TASK_DESCRIBE};
    task_thread_start(session->thread, &job->task, REVIEW_NEW_MODEL, &job->reply);
    while (poll(watched, 2, -1) < 0 && errno == EINTR)
        continue;
    if (watched[0].revents)
        return;
    task_thread_collect(session->thread);
    session->running = NULL;
    drop_job(session);
    copy_fingerprint(session);
    session->edited = team_known_edit(session->team);
}

static bool is_cancelling(const struct session *session)
{
    return session->running && session->running != session->in_hand;
}

enum session_end session_run(struct team *team, struct dialer *dialer, int stop,
                             struct error *error)
{
    struct session session = {team, dialer, .thread = task_thread_create(team, error)};
    if (!session.thread)
        return SESSION_FAILED;
    struct pollfd watched[] = {{stop, .events = POLLIN},
                               {task_thread_descriptor(session.thread), .events = POLLIN}};
    review_at_start(&session, watched);
    /* A stop comes first, since the signal that stops the worker may have failed its analysis too.
     */
    while (!watched[0].revents && !session.edited) {
        struct dialer_event event =
            dialer_wait(dialer, watched, COUNT_OF(watched), is_cancelling(&session) ? 1 : -1);
        if (watched[0].revents)
            break;
        on_news(&session, event);
        if (watched[1].revents && session.running)
            collect(&session);
        if (event.news == DIALER_BEAT && !session.running && !session.edited &&
            !team->serves_one_run)
            session.edited = team_find_edit(team, session.is_in_run);
        if (is_cancelling(&session) &&
            clock_steady() > session.cancelled_at + CANCEL_PATIENCE_SECONDS)
            restart_if_hung();
    }
    if (watched[0].revents)
        return wind_down(&session, "it was stopped") ? SESSION_STOPPED : SESSION_STUCK;
    log_warning("%s has changed; loading the model anew", session.edited);
    wind_down(&session, "its model has changed");
    return SESSION_EDITED;
}
