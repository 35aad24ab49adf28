/* A private folder and a group of child processes, neither of which outlives this process. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

struct nursery;

/* Call before any thread starts. */
struct nursery *nursery_create(struct error *error);
/* Stops every child, waits for it, and removes the folder. */
void nursery_destroy(struct nursery *nursery);

const char *nursery_folder(const struct nursery *nursery);
/* A path for a socket in that folder, short enough for one however long the folder's name is. */
const char *nursery_socket(const struct nursery *nursery);

/* Runs the program arguments[0] with no input, and its output on stderr. Gives -1 on failure. */
pid_t nursery_start(struct nursery *nursery, const char *const *arguments, struct error *error);

/* A child that has ended, with its status as from waitpid, or 0 if there is none. */
pid_t nursery_reap(struct nursery *nursery, int *status);
