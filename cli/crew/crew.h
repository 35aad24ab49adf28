/* The private coordinator and workers of `entente run`. Functions that return an int give an exit
 * status, and have logged the cause of any but success. */
#pragma once

#include "common/study.h"

struct crew;

struct crew_plan {
    const struct study *study;
    const char *study_path;
    const char *state_directory; /* NULL: a temporary one */
    const char *http;            /* where to serve the page; may be NULL */
};

/* What the plan points to must outlive the crew. The caller destroys `*started` whatever the
 * status.
 */
int crew_start(const struct crew_plan *plan, struct crew **started);
void crew_destroy(struct crew *crew);

const char *crew_endpoint(const struct crew *crew);
const char *crew_state(const struct crew *crew); /* the coordinator's folder */

/* Starts workers that have died again, and fails when that is of no use. `run` is the
 * run's latest status, which tells whether it gets on between their deaths; it may be NULL. */
int crew_check(struct crew *crew, const cJSON *run);

/* Why crew_check failed; NULL if it has not. */
const char *crew_failure(const struct crew *crew);
bool crew_has_coordinator(const struct crew *crew);
