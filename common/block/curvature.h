/* The curvature of a sum of functions, from steps and the changes of their gradients along them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "common/qp/qp.h"

/* Up to this many variables, each function is fitted by itself, and the Hessian gets only plus and
 * concave rows. With more, the caller must sum them to one. */
enum { CURVATURE_FEW = 48 };

/* `count` rows of `size` numbers each, oldest first. A row of zero steps is passed over. */
struct secants {
    size_t size, count, functions;
    const double *steps, *changes; /* the latter for each function in turn */
    const double *sizes;           /* of the variables, above zero */
    const size_t *columns;         /* of each in the Hessian */
    double fading;                 /* the weight of a secant against the next newer one */
};

/* Adds to the Hessian, and to each column's `stiffness` how fast its own slope was seen to change.
 */
void curvature_fit(const struct secants *secants, struct hessian *hessian, double *stiffness);
