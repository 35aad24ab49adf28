#include "cli/commands/clearing.h"
#include "cli/commands/commands.h"
#include "cli/output/outcome.h"
#include "common/base/number.h"

static int prune(const struct options *options)
{
    const char *keep = options_text(options, "keep"), *age = options_text(options, "older-than");
    uint64_t count = 0;
    double seconds = 0;
    if (!keep && !age)
        return options_refuse(options, "give --keep N or --older-than AGE");
    if (keep && !number_whole(keep, JSON_LARGEST_COUNT, &count))
        return options_refuse(options, "--keep takes a number of runs, not \"%s\"", keep);
    if (age && !number_age(age, &seconds))
        return options_refuse(options, "--older-than takes " NUMBER_AGE_FORM ", not \"%s\"", age);
    cJSON *body = json_object();
    if (keep)
        json_add_number(body, "keep", (double)count);
    if (age)
        json_add_number(body, "older_than", seconds);
    if (options_given(options, "dry-run"))
        json_add_bool(body, "dry_run", true);
    return clearing_run(options, body);
}

static const struct flag flags[] = {
    {"keep", "N", .help = "keep the N runs that ended last"},
    {"older-than", "AGE", .help = "keep those that ended within that time: 90d, 12h, 2w"},
    {"dry-run", .help = "only say which runs would go"},
    {0},
};

const struct command prune_command = {
    .usage = {.name = "entente prune",
              .summary = "Remove old runs, and give their space back.",
              .details = "With both --keep and --older-than, a run stays if either keeps it. "
                         "Unfinished runs stay, and so do the runs that they start from.",
              .examples =
                  "entente prune --keep 10 --state wing.state\n"
                  "entente prune --older-than 90d --dry-run --connect tcp://127.0.0.1:7340\n",
              .flags = {flags, client_place_flags, client_flags, outcome_flags}},
    .run = prune,
};
