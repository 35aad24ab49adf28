#include "common/numerics/bfgs.h"

#include <math.h>

#include "common/base/vector.h"

static bool is_full(const struct bfgs *bfgs)
{
    return bfgs->size <= BFGS_MOST_FOR_FULL;
}

size_t bfgs_storage(size_t size)
{
    return size <= BFGS_MOST_FOR_FULL ? size * size : size;
}

void bfgs_reset(struct bfgs *bfgs, double diagonal)
{
    numbers_fill(bfgs->values, 0, bfgs_storage(bfgs->size));
    for (size_t i = 0; i < bfgs->size; i++)
        bfgs->values[is_full(bfgs) ? i * bfgs->size + i : i] = diagonal;
}

/* With Powell's damping. */
static bool update_full(struct bfgs *bfgs, const double *move, double *change)
{
    size_t n = bfgs->size;
    double expected[BFGS_MOST_FOR_FULL] = {0};
    for (size_t i = 0; i < n; i++)
        expected[i] = numbers_dot(bfgs->values + i * n, move, n);
    double modelled = numbers_dot(move, expected, n), met = numbers_dot(move, change, n);
    if (!(modelled > 0))
        return false;
    if (met < 0.2 * modelled) {
        double share = 0.8 * modelled / (modelled - met);
        for (size_t i = 0; i < n; i++)
            change[i] = share * change[i] + (1 - share) * expected[i];
        met = 0.2 * modelled;
    }
    /* A change nearly at right angles to the move would add a huge, false curvature. */
    double sideways = numbers_dot(change, change, n) * numbers_dot(move, move, n);
    bool trusted = met * met > 1e-4 * sideways;
    for (size_t i = 0; i < n; i++) {
        double *row = bfgs->values + i * n;
        if (trusted) {
            numbers_add(row, change[i] / met, change, n);
            numbers_add(row, -expected[i] / modelled, expected, n);
        } else {
            numbers_add(row, (fmin(met / modelled, 5) - 1) * expected[i] / modelled, expected, n);
        }
    }
    return true;
}

static void update_diagonal(struct bfgs *bfgs, const double *move, const double *change)
{
    double longest = numbers_largest(move, bfgs->size), *diagonal = bfgs->values;
    for (size_t i = 0; i < bfgs->size; i++)
        if (fabs(move[i]) > 1e-3 * longest)
            diagonal[i] = number_clamp(change[i] / move[i], diagonal[i] / 3, diagonal[i] * 30);
}

bool bfgs_update(struct bfgs *bfgs, const double *move, double *change)
{
    if (!is_full(bfgs))
        update_diagonal(bfgs, move, change);
    else if (!update_full(bfgs, move, change))
        return false;
    return numbers_finite(bfgs->values, bfgs_storage(bfgs->size));
}
