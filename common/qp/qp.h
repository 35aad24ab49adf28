/* A sparse quadratic program with elastic rows, so that it always has a solution:
 *
 *   minimize  g'd + d'Hd / 2 + sum over rows of max(most * v, least * v),  v = a'd + c,
 *   within finite bounds on d.
 *
 * A row's multiplier lies between `least` and `most`. An inequality v <= 0 has least = 0, and an
 * equality has least = -most. The solver scales the problem by the widths of the bounds, and its
 * accuracy is relative to them.
 *
 * The program may be spread over hosts. A "part" is a program of its own, of which the whole sees
 * only "ports", linear functions of the part's steps. To the whole they are further columns. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "common/base/sparse.h"

/* H = diag(diagonal) + plus'plus - minus'minus - concave'concave.
 * diag(diagonal) - minus'minus must be positive semidefinite. */
struct hessian {
    double *diagonal;
    struct sparse plus, minus, concave;
};

/* Owns all that it points to. */
struct qp {
    size_t size;
    double *gradient, *lower, *upper;
    struct hessian hessian;
    struct sparse rows;
    double *constants, *least, *most;
    double *guess; /* of each row's multiplier */
    struct sparse ports;
    /* The columns from `size` on are the parts' ports. Each has a gradient and, as its upper
     * bound, the width that its part gave; it has no diagonal, and is in no `minus` row. */
    size_t external;
};

/* Zeroed, with room for `rows` constants; the caller builds the sparse rows. */
void qp_init(struct qp *qp, size_t size, size_t external, size_t rows);
void qp_clear(struct qp *qp);

/* d'Hd */
double hessian_form(const struct hessian *hessian, const double *step, size_t size);

/* How large a part's terms are, so that the whole can choose one unit for the objective. */
struct qp_terms {
    double largest, typical; /* of a column; 0 without any */
    double dearest;          /* of a row's penalty */
    double is_concave;
};

/* What the whole asks of its parts. A part's responses have a number for each port, unless noted.
 */
enum qp_phase {
    QP_START,   /* as QP_ADVANCE, from the guesses or the middle of the bounds; again after a jam */
    QP_ADVANCE, /* step and factor. The ports, their Newton moves for no gap and for each unit of
                   it, and the lower triangle of how those fall with the prices */
    QP_CONCAVE_ADVANCE, /* one conjugate-gradient step. The moves for the next */
    QP_CONCAVE_SOLVE,   /* none */
    QP_CONCAVE_ROOM,    /* none */
    QP_PHASES,
};

struct qp_order {
    double phase;
    double length;
    double level;     /* the objective's unit */
    double gap;       /* at the start, or to aim for */
    double weight;    /* of the guesses, or of the last conjugate direction */
    double is_soft;   /* whether the rows still give way */
    double clearance; /* the share of the way to a wall that a step leaves */
};

struct qp_report {
    double gap;             /* the mean complementarity */
    double shortfall;       /* one less the length of its step */
    double residual;        /* relative */
    double steepest;        /* one over the longest step */
    double energy, bend[2]; /* for conjugate gradients; before those, the gap that is firm */
};

static inline size_t qp_response_count(enum qp_phase phase, size_t ports)
{
    return phase <= QP_ADVANCE           ? 3 * ports + ports * (ports + 1) / 2
           : phase == QP_CONCAVE_ADVANCE ? ports
                                         : 0;
}

/* The whole's way to its parts. `ask` gives every part the order and its ports' prices, and fills
 * a report for each, and their responses end to end. */
struct qp_parts {
    size_t count;
    const size_t *first; /* each one's first port, and one past the last */
    const struct qp_terms *terms;
    void (*ask)(void *context, const struct qp_order *order, const double *prices,
                struct qp_report *reports, double *responses);
    void *context;
};

struct qp_options {
    double accuracy;  /* the complementarity that will do, relative to the objective's unit */
    bool leaves_rest; /* where the curvature is downward, go on to a bound */
    double gain; /* that the step may be expected to make; 0 if the guesses are not to be used */
};

/* Fills `size` steps, exactly on a bound where one holds, and a multiplier for each row. Where
 * multipliers are not unique it prefers small ones. The convex problem without `concave` is solved
 * first; that part then improves the step as far as the active rows and bounds stay the same.
 * `parts` may be NULL. Gives the length with which each part must finish. */
double qp_solve(const struct qp *qp, const struct qp_parts *parts, struct qp_options options,
                double *step, double *multipliers);

/* A part's side. The program must outlive it. */
struct qp_part;

/* Fills the terms, and how far each port can move. */
struct qp_part *qp_part_create(const struct qp *qp, struct qp_terms *terms, double *widths);
void qp_part_destroy(struct qp_part *part);
/* False for an order out of turn. */
bool qp_part_answer(struct qp_part *part, const struct qp_order *order, const double *prices,
                    struct qp_report *report, double *responses);
/* False before the start. */
bool qp_part_finish(struct qp_part *part, double length, double *step, double *multipliers);
