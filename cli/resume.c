#include "cli/commands.h"
#include "cli/outcome.h"
#include "cli/steer.h"

const struct command resume_command = {
    .usage =
        {.name = "entente resume",
         .operands = "RUN",
         .least_operands = 1,
         .most_operands = 1,
         .summary = "Let a paused run go on.",
         .details =
             "This also accepts a team's changed model, with which a run does not go on by itself.",
         .examples = "entente resume 7 --connect tcp://127.0.0.1:7340\n",
         .flags = {client_connect_flags, client_flags, outcome_flags}},
    .run = steer,
};
