/* The joint problem's insides. */
#pragma once

#include "coordinator/method/groups.h"
#include "coordinator/method/joint/joint.h"
#include "coordinator/method/system.h"

/* The way to a block on its team's host. */
struct remote {
    struct vector calls; /* since its sealed state was made */
    size_t answered;     /* how much of those its worker has seen */
    double token;        /* the worker's name for that; 0 if it has none */
    bool is_asked;
    struct vector answer; /* the last report, then the numbers for each quantity */
};

struct joint {
    struct method *method;
    const struct problem *problem;
    struct system system;
    struct groups groups;
    /* The disciplines', NULL where remote, then the links' and the formulas'. */
    struct block **blocks;
    size_t disciplines, links, formulas;
    struct remote *remotes; /* by discipline; the reports are by block */
    size_t remote_count;
    struct block_report *reports;
    size_t *row_of; /* each system-wide constraint's place in its block */

    struct {
        double op;
        union block_order order;
        double has_begun;
        double has_measured; /* some sizes are new, and not yet agreed across the links */
    } * round;
    enum block_op op; /* of the last call to the remote blocks */
    union block_order order;
    double *survey; /* SURVEY_WIDTH numbers for each of the problem's */
};

/* calls.c. `in` has the op's numbers for every quantity, and `out` takes them. A remote block gets
 * the call only with the next that is `asked`. */
void calls_disciplines(struct joint *joint, enum block_op op, union block_order order,
                       const double *in, bool asks, double *out, struct block_report *total);
/* Hands the tied blocks what the disciplines answered. */
void calls_tied(struct joint *joint, enum block_op op, union block_order order,
                const double *answered, struct block_report *total);

/* remote.c */
void remote_add_call(struct remote *remote, enum block_op op, const union block_order *order,
                     const double *in, size_t count);
void remote_exchange(struct joint *joint);
void remote_take_answer(struct remote *remote, const struct reply *reply);
void remote_read_answer(const struct remote *remote, struct block_report *report, double *out,
                        size_t count);

/* tied.c */
void tied_evaluate(struct joint *joint, size_t block, enum block_op op, const double *values);
void tied_measure_curvature(struct joint *joint, bool both_sides);
/* Adds to each of the problem's numbers the tied blocks' slopes, by their multipliers. */
void tied_prices(const struct joint *joint, double objective, double *prices);

static inline size_t tied_number(const struct joint *joint, size_t block, size_t variable)
{
    return block == joint->links ? variable : joint->system.numbers[variable];
}
