#include "coordinator/method/sensitivity/optimality.h"

#include <math.h>
#include <stdlib.h>

#include "coordinator/method/sensitivity/scales.h"
#include "coordinator/method/sensitivity/tune.h"

/* A residual is measured against the objective's slopes. Those vanish at a free minimum, so small
 * shares of other things stand in for them. */
#define SHARE_OF_STEEPEST 1e-3
#define SHARE_OF_CURVATURE TUNE(SCURV, 1e-2)
#define SHARE_OF_ANCHOR TUNE(SANCH, 1e-2)
#define SHARE_OF_LARGEST 1e-4

#define NEARBY 0.1 /* the anchor's greatest distance, in fine sizes */
#define FAR 10     /* sizes */

/* What counts as a large change of the objective. */
struct yardstick {
    double *slope; /* by variable, for a move by its size */
    double overall, largest;
};

/* Fills the magnitudes that add up to the Lagrangian's slope. */
static void sum_terms(const struct sensitivity *search, const double *multipliers, double *terms)
{
    const struct sparse *rows = &search->current.rows;
    for (size_t j = 0; j < search->layout.variables; j++)
        terms[j] = fabs(search->current.gradient[j]);
    for (size_t row = 0; row < rows->rows; row++)
        for (size_t k = rows->start[row]; k < rows->start[row + 1]; k++)
            terms[rows->column[k]] += fabs(multipliers[row] * rows->value[k]);
}

static void move_anchor(struct sensitivity *search)
{
    size_t variables = search->layout.variables;
    bool far = search->course->accepted == 0;
    for (size_t j = 0; j < variables; j++)
        far |= fabs(search->current.point[j] - search->anchor[j]) >
               NEARBY * scales_fine_size(search, j);
    for (size_t j = 0; far && j < variables; j++) {
        search->anchor[j] = search->current.point[j];
        search->anchor_slope[j] = fabs(search->current.gradient[j]);
    }
}

static bool is_inside(const struct sensitivity *search, size_t j)
{
    double value = search->current.point[j];
    return value > search->layout.lower[j] && value < search->layout.upper[j];
}

static void make_yardstick(const struct sensitivity *search, struct yardstick *yardstick)
{
    const struct sample *current = &search->current;
    size_t variables = search->layout.variables;
    double steepest = scales_objective_slope(search);
    double overall = number_clamp(fabs(current->objective), SHARE_OF_STEEPEST * steepest, steepest);
    double *slope = numbers_create(variables), largest = overall;
    for (size_t j = 0; j < variables; j++) {
        double bend = SHARE_OF_CURVATURE * search->stiffness[j] * scales_fine_size(search, j);
        double own = fmax(fabs(current->gradient[j]), SHARE_OF_ANCHOR * search->anchor_slope[j]);
        slope[j] = fmax(own, bend) * search->size[j];
        if (is_inside(search, j))
            largest = fmax(largest, slope[j]);
    }
    if (largest == 0)
        overall = largest = search->course->level;
    overall = fmax(overall, SHARE_OF_LARGEST * largest);
    for (size_t j = 0; j < variables; j++)
        slope[j] = number_clamp(slope[j], overall, largest);
    *yardstick = (struct yardstick){slope, overall, largest};
}

/* How far a variable can go down the slope. */
static double room(const struct sensitivity *search, size_t j, double slope)
{
    double value = search->current.point[j];
    return slope > 0 ? value - search->layout.lower[j] : search->layout.upper[j] - value;
}

static double measure(const struct sensitivity *search, const struct yardstick *yardstick,
                      const double *multipliers)
{
    const struct layout *layout = &search->layout;
    double *residual = numbers_create(layout->variables), worst = 0;
    sample_residual(&search->current, layout, multipliers, residual);
    for (size_t j = 0; j < layout->variables; j++) {
        double move = fmin(search->size[j], room(search, j, residual[j]));
        worst = fmax(worst, fabs(residual[j]) * move / yardstick->slope[j]);
    }
    for (size_t row = 0; row < layout->rows; row++) {
        double miss = fabs(search->current.constraints[row]) -
                      (search->course->noise + 1e-14) * search->scale[row];
        worst = fmax(worst, fabs(multipliers[row]) * miss / yardstick->overall);
    }
    free(residual);
    return worst;
}

/* The multipliers that leave the least residual are those of a QP whose curvature is the yardstick.
 * They depend on neither the move limits nor the estimated curvature. */
static void fit_multipliers(const struct sensitivity *search, const struct yardstick *yardstick,
                            double tolerance, double *multipliers)
{
    const struct layout *layout = &search->layout;
    const struct sample *current = &search->current;
    size_t n = layout->variables, m = layout->rows;
    double *block = numbers_create(4 * n + 3 * m), *lower = block + n, *upper = block + 2 * n;
    double *step = block + 3 * n, *constants = block + 4 * n, *least = constants + m;
    double *most = least + m;
    struct hessian hessian = {.diagonal = block};
    for (size_t j = 0; j < n; j++) {
        double move = search->size[j] * yardstick->overall / yardstick->slope[j];
        hessian.diagonal[j] = tolerance * yardstick->overall / (move * move);
        lower[j] = fmax(layout->lower[j] - current->point[j], -FAR * search->size[j]);
        upper[j] = fmin(layout->upper[j] - current->point[j], FAR * search->size[j]);
    }
    for (size_t row = 0; row < m; row++) {
        constants[row] = layout->is_equality[row] ? 0 : fmin(current->constraints[row], 0);
        most[row] = fmax(search->course->penalty, 1e3 * yardstick->largest) / search->scale[row];
        least[row] = layout->is_equality[row] ? -most[row] : 0;
    }
    qp_solve(&(struct qp){n, current->gradient, lower, upper, &hessian, &current->rows, constants,
                          least, most},
             step, multipliers);
    free(block);
}

double optimality_measure(struct sensitivity *search, double tolerance, bool thorough)
{
    size_t rows = search->layout.rows;
    if (numbers_largest(search->current.gradient, search->layout.variables) == 0) {
        numbers_fill(search->prices, 0, rows);
        return 0;
    }
    struct yardstick yardstick;
    move_anchor(search);
    make_yardstick(search, &yardstick);
    numbers_copy(search->prices, search->multipliers, rows);
    double result = measure(search, &yardstick, search->prices);
    if (thorough && result > tolerance && rows) {
        double *fitted = numbers_create(rows);
        fit_multipliers(search, &yardstick, tolerance, fitted);
        double better = measure(search, &yardstick, fitted);
        if (better < result) {
            numbers_copy(search->prices, fitted, rows);
            result = better;
        }
        free(fitted);
    }
    free(yardstick.slope);
    return result;
}

bool optimality_runs_on(const struct sensitivity *search, double tolerance)
{
    size_t variables = search->layout.variables;
    if (numbers_largest(search->current.gradient, variables) == 0)
        return false;
    double *residual = numbers_create(variables), *terms = numbers_create(variables);
    sample_residual(&search->current, &search->layout, search->multipliers, residual);
    sum_terms(search, search->multipliers, terms);
    bool runs = false;
    for (size_t j = 0; j < variables && !runs; j++)
        runs = fabs(search->step[j]) > 0.01 * search->size[j] &&
               room(search, j, -search->step[j]) > FAR * search->size[j] &&
               fabs(residual[j]) > fmax(tolerance, 10 * search->current.error) * terms[j];
    free(residual);
    free(terms);
    return runs;
}

bool optimality_find_blind(const struct sensitivity *search, double *blind)
{
    size_t variables = search->layout.variables;
    const struct sample *current = &search->current;
    double faint = 10 * current->error * search->course->level;
    bool found = false;
    sum_terms(search, search->prices, blind);
    for (size_t j = 0; j < variables; j++) {
        blind[j] = search->moved[j] == 0 &&
                   blind[j] * search->size[j] <= fmax(faint, 1e-9 * search->course->level);
        found |= blind[j] != 0;
    }
    return found;
}
