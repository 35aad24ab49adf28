/* Curvature learnt from steps, always positive definite. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { BFGS_MOST_FOR_FULL = 120 };

struct bfgs {
    size_t size;
    double *values; /* bfgs_storage() numbers, which the caller keeps */
};

/* A full matrix, or its diagonal where that would be too large to send with every reply. */
size_t bfgs_storage(size_t size);

void bfgs_reset(struct bfgs *bfgs, double diagonal);

/* Takes a move and the gradient's change over it, which it may alter. False if rounding has ruined
 * the matrix. */
bool bfgs_update(struct bfgs *bfgs, const double *move, double *change);
