/* What stays on a team's host, and the one door through which answers leave it. */
#pragma once

#include "common/study/discipline.h"
#include "protocol/messages/message.h"
#include "worker/adapters/fingerprint.h"
#include "worker/model/model.h"
#include "worker/session/seal.h"
#include "worker/tasks/block_host.h"

struct team {
    struct discipline *discipline;
    struct model *model;
    struct seal *seal;
    const char *state_directory;    /* may be NULL */
    const char *path, *chosen_name; /* as the discipline was loaded; the name may be NULL */
    struct fingerprint *file;       /* of that file, as last looked at */
    double design_lifetime;         /* in seconds; 0 keeps them for ever */
    bool serves_one_run;
};

/* What is kept from one task to the next. It saves time, and changes no answer. */
struct team_memory {
    struct block_host *host;
    struct buffer sealed, plain; /* the last state that left, which as a rule comes back */
    double pruned_for;           /* when the run was submitted at whose end designs last went */
};

struct team_memory team_memory_create(void);
void team_memory_clear(struct team_memory *memory);

/* Logs what this worker will answer in a run, from a task that has the run's names. */
void team_announce(const struct team *team, const struct message *task);

/* Whether the task is an inner exchange that takes less time than handing it to a thread. */
bool team_is_quick(const struct team *team, const struct message *task);

/* Fills an empty reply to a task. States are sealed in both. A final design is kept on this host,
 * and is in the reply only if the team shares it. */
void team_answer(const struct team *team, struct team_memory *memory, const struct message *task,
                 struct reply *reply);

/* Before a run: sees whether the model is still the one that its cache remembers. `is_stale` if its
 * processes may have read files that have changed since. */
void team_review(const struct team *team, bool is_stale, bool is_fresh);

/* Call it before the discipline is loaded. */
void team_watch_file(struct team *team);

/* The path of a file of the model that has been edited, or NULL. No task may be running. In mid-run
 * only those count that programs read anew: the rest are in memory, and stay as they were. */
const char *team_find_edit(struct team *team, bool is_in_run);
/* One that the last task ran into, or NULL. */
const char *team_known_edit(const struct team *team);

const char *team_former_fingerprint(const struct team *team);
enum obstacle team_obstacle(const struct team *team);
