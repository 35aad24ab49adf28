/* A team's own copy of its design at the end of a run. */
#pragma once

#include "protocol/messages/message.h"

/* Logs the design that answers a finish, and writes it to designs/DISCIPLINE-run-N.json in the
 * state folder, which may be NULL. Another run's file of that name is left alone. A failure to
 * write is logged. */
void final_design_keep(const char *state_directory, const char *discipline,
                       const struct message *task, const char *design);

/* Deletes the discipline's designs that were written more than `seconds` ago, and logs each. A file
 * that has been renamed, or is not such a design, stays. */
void final_design_prune(const char *state_directory, const char *discipline, double seconds);
