/* The interior-point iteration behind qp.h, on a problem whose entries are of size 1.
 *
 * The unknowns v are the steps d, then a multiplier y for each row of A. They solve
 *
 *   F(v) = sign * (K v + constant),  K = [P A'; A Q],  sign = 1 for d and -1 for y,
 *
 * with F = 0 between the bounds, F >= 0 on a lower bound and F <= 0 on an upper one. The rows of a
 * Hessian's squares come last, and have no bounds. After the `size` unknowns come the parts' ports,
 * whose K v + constant is their price. */
#pragma once

#include "common/qp/qp.h"

struct interior {
    size_t columns, bounded, size, external;
    struct sparse matrix, ports;
    struct sparse concave; /* squares to take off P afterwards */
    double *diagonal, *constant, *lower, *upper;
    const struct qp_parts *parts;

    struct newton *newton;
    /* Each bounded unknown has two walls, the lower at 2i and the upper at 2i + 1. A wall has the
     * distance to it, kept apart from the unknown for accuracy, and the force that it exerts. */
    size_t walls;
    bool is_soft;
    double *unknown, *distance, *force;
    double *field; /* K v + constant */
    double *target, *move, *force_move;
    /* Conjugate gradients: M times the direction is its image, and the steps sum to the change. */
    double *residual, *direction, *image, *change;
    size_t conjugate_steps;
    double *prices; /* the whole's: their move in the last solve. A part's: the last that came */
};

/* The caller sets the sizes, then fills in the problem. */
void interior_init(struct interior *it, size_t ports);
void interior_clear(struct interior *it);

/* The whole's side, and a part's. Both leave a `change` that is still to be made. */
double interior_solve(struct interior *it, struct qp_order order, struct qp_options options);
void interior_answer(struct interior *it, const struct qp_order *order, const double *prices,
                     struct qp_report *report, double *responses);
/* Makes that part of the change, and puts unknowns that a wall holds exactly on it. */
void interior_finish(struct interior *it, double length);

static inline bool interior_holds(const struct interior *it, size_t wall)
{
    return it->force[wall] > it->distance[wall];
}

/* concave.c */
double concave_follow(struct interior *it, bool leaves_rest);
void concave_answer(struct interior *it, const struct qp_order *order, const double *prices,
                    struct qp_report *report, double *responses);
