/* How a run is to be solved: a study's "method" object, overridden by flags. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum method_name { METHOD_AUTO, METHOD_ATC, METHOD_ADAPTIVE, METHOD_SENSITIVITY };
enum schedule { SCHEDULE_SEQUENTIAL, SCHEDULE_PARALLEL };
enum inner_loop { INNER_SINGLE, INNER_EXACT, INNER_INEXACT };

/* Zero means "not given" for every number but the seed: the method then chooses. */
struct settings {
    enum method_name method;
    enum schedule schedule;
    enum inner_loop inner;
    double tolerance;
    size_t max_rounds;
    size_t starts;
    double spread;  /* each start moves by up to this fraction of its scale */
    bool whole_box; /* --spread box: starts are drawn from between the bounds */
    uint64_t seed;
    double beta, gamma, alpha, initial_weight, objective_estimate;
};

const char *settings_method_text(enum method_name method);
