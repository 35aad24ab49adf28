#include "common/numerics/sqp.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "common/base/vector.h"
#include "common/numerics/bfgs.h"
#include "common/numerics/local_model.h"

enum { BACKTRACKS = 8 };

static const double FIRST_RADIUS = 0.5, LEAST_RADIUS = 1e-3, MOST_RADIUS = 10, FENCE = 3,
                    NO_STEP = 1e-14;

struct kept {
    double radius; /* the move limit, in scaled variables */
    double scale;  /* the objective's, when the curvature was last reset */
};

struct search {
    const struct nlp *program;
    struct iterate *iterate, trial;
    struct local_model model;
    struct kept *kept;
    /* Of the Lagrangian, less the penalty's known part. It is kept in scaled variables, so it
     * grows as a variable shrinks, as it does for the powers that most models are made of. */
    struct bfgs curvature;
    double *weights; /* of each constraint's excess in the merit function */
    double *scratch;
};

/* Too little curvature is soon corrected, and the move limit guards the first steps. */
static void reset_curvature(struct search *search)
{
    double scale = search->program->objective_scale;
    if (!(scale > 0))
        scale = numbers_largest(search->model.gradient, search->program->variable_count);
    search->kept->scale = scale;
    bfgs_reset(&search->curvature, 0.003 * (scale > 0 ? scale : 1));
}

/* Curvature that was guessed for a far larger objective would freeze what it has not yet learnt. */
static bool is_stale(const struct search *search)
{
    double scale = search->program->objective_scale;
    return search->program->variable_count &&
           (search->curvature.values[0] == 0 || (scale > 0 && scale < 1e-5 * search->kept->scale));
}

/* The change in the Lagrangian's gradient over the last step, with today's prices at both ends. */
static void gradient_change(struct search *search, double *change)
{
    const struct nlp *program = search->program;
    const struct local_model *model = &search->model;
    size_t count = nlp_value_count(program), n = program->variable_count;
    double *slopes = numbers_create(count + n), *before = slopes + count;
    numbers_copy(slopes, model->slopes, count);
    for (size_t k = 0; k < program->constraint_count; k++)
        slopes[program->objective + 1 + k] +=
            relation_sign(program->relations[k]) * search->iterate->multipliers[k];
    nlp_gradient(program, &search->iterate->jacobian, slopes, model->sizes, change);
    if (program->extra) {
        double *now = numbers_create(count);
        program->extra(program->context, search->iterate->values, now);
        numbers_add(slopes, -1, now, count);
        program->extra(program->context, search->trial.values, slopes);
        free(now);
    }
    nlp_gradient(program, &search->trial.jacobian, slopes, model->sizes, before);
    numbers_add(change, -1, before, n);
    free(slopes);
}

/* After a step, with the old point in `trial` and the model built at the new one. */
static void learn_curvature(struct search *search)
{
    size_t n = search->program->variable_count;
    double *move = numbers_create(2 * n), *change = move + n;
    for (size_t i = 0; i < n; i++)
        move[i] = (search->iterate->values[i] - search->trial.values[i]) / search->model.sizes[i];
    /* Over a shorter move, the gradient's change is mostly its own error. */
    if (numbers_largest(move, n) > fmax(30 * search->iterate->derivative_error, 1e-12)) {
        gradient_change(search, change);
        if (!bfgs_update(&search->curvature, move, change))
            reset_curvature(search);
    }
    free(move);
}

static double weighted_excess(const struct search *search, const double *values)
{
    double sum = 0;
    for (size_t k = 0; k < search->program->constraint_count; k++)
        sum += search->weights[k] * nlp_excess(search->program, values, k);
    return sum;
}

static double merit(const struct search *search, const double *values)
{
    return nlp_cost(search->program, values, NULL) + weighted_excess(search, values);
}

/* Weighs the constraints for this step, and returns the fall in merit that it should bring. */
static double prepare_merit(struct search *search)
{
    const struct nlp *program = search->program;
    const struct local_model *model = &search->model;
    double largest = 0, left = 0;
    for (size_t k = 0; k < program->constraint_count; k++)
        largest = fmax(largest, fabs(model->multipliers[k]) * model->constraint_scales[k]);
    for (size_t k = 0; k < program->constraint_count; k++) {
        double needed = 1.5 * fabs(model->multipliers[k]);
        needed = fmax(needed, 0.01 * largest / model->constraint_scales[k]);
        search->weights[k] = fmax(needed, 0.3 * search->weights[k]);
        double after = model->constants[k] + sparse_row_dot(&model->rows, k, model->step);
        left += search->weights[k] * model->constraint_scales[k] *
                (model->is_equality[k] ? fabs(after) : fmax(after, 0));
    }
    return weighted_excess(search, search->iterate->values) - left -
           numbers_dot(model->gradient, model->step, program->variable_count);
}

/* The relative noise in values that would give central differences their error. */
static double value_noise(const struct iterate *iterate)
{
    return fmax(8 * DBL_EPSILON, pow(iterate->derivative_error, 1.5));
}

/* How much the merit can differ between two points by the values' noise alone. */
static double merit_noise(const struct search *search)
{
    const struct nlp *program = search->program;
    const struct iterate *iterate = search->iterate;
    double size = 0;
    for (size_t i = 0; i <= program->objective; i++)
        size += fabs(search->model.slopes[i] * iterate->values[i]);
    for (size_t k = 0; k < program->constraint_count; k++)
        size += fabs(iterate->multipliers[k]) * search->model.constraint_scales[k];
    return size * value_noise(iterate);
}

static enum point_status try_point(struct search *search, const double *step, double fraction)
{
    const struct nlp *program = search->program;
    const double *from = search->iterate->values;
    for (size_t i = 0; i < program->variable_count; i++) {
        double size = search->model.sizes[i], x = from[i] + fraction * step[i] * size;
        double rounding = 4 * DBL_EPSILON * size;
        search->trial.values[i] = x <= program->lower[i] + rounding   ? program->lower[i]
                                  : x >= program->upper[i] - rounding ? program->upper[i]
                                                                      : x;
    }
    sparse_reset(&search->trial.jacobian);
    return nlp_evaluate(program, search->trial.values);
}

/* A good step along curved constraints can raise the merit. Solving again with the constraints
 * as they turned out costs one analysis, where a new gradient costs many. */
static enum point_status try_corrected(struct search *search)
{
    const struct nlp *program = search->program;
    struct local_model *model = &search->model;
    for (size_t k = 0; k < program->constraint_count; k++)
        model->constants[k] = relation_sign(program->relations[k]) *
                                  search->trial.values[program->objective + 1 + k] /
                                  model->constraint_scales[k] -
                              sparse_row_dot(&model->rows, k, model->step);
    local_model_solve(model, search->iterate->values, search->kept->radius);
    return model->elastic ? POINT_FAILED : try_point(search, model->step, 1);
}

static void adjust_radius(struct kept *kept, double length, double fraction)
{
    if (fraction < 1)
        kept->radius = fmax(fmin(kept->radius, 2 * fraction * length), 0.1 * kept->radius);
    else if (length > 0.5 * kept->radius)
        kept->radius = fmin(2.5 * kept->radius, MOST_RADIUS);
}

/* On success the iterate is the new point, with its Jacobian, and `trial` the old one. */
static enum point_status take_step(struct search *search)
{
    size_t n = search->program->variable_count;
    double *step = search->scratch, length = numbers_largest(search->model.step, n);
    numbers_copy(step, search->model.step, n);
    double fall = fmax(prepare_merit(search), 0), noise = merit_noise(search);
    double start = merit(search, search->iterate->values), fraction = 1;
    enum point_status status = POINT_FAILED;
    for (int tries = 0; tries < BACKTRACKS && status == POINT_FAILED; tries++) {
        double goal = start - 0.05 * fraction * fall + noise, cut = 0.5;
        status = try_point(search, step, fraction);
        if (status == POINT_DONE && merit(search, search->trial.values) > goal) {
            double rise = merit(search, search->trial.values) - start + fraction * fall;
            cut = number_clamp(0.5 * fraction * fall / rise, 0.1, 0.5);
            bool curved =
                !search->model.elastic && weighted_excess(search, search->trial.values) > 0;
            status = tries == 0 && curved ? try_corrected(search) : POINT_FAILED;
            if (status == POINT_DONE && merit(search, search->trial.values) > goal)
                status = POINT_FAILED;
        }
        if (status == POINT_DONE)
            status = nlp_differentiate(search->program, &search->trial);
        if (status == POINT_FAILED)
            fraction *= cut;
    }
    adjust_radius(search->kept, length, fraction);
    if (status == POINT_DONE)
        iterate_swap(search->iterate, &search->trial);
    return status;
}

/* The length of Newton's step says how near the minimum is where slopes cannot: with nothing
 * active there is none to compare the residual with, and a faint one matters if it is long. */
static void heed_step_length(struct search *search, bool has_stepped)
{
    struct iterate *iterate = search->iterate;
    double length = numbers_largest(search->model.step, search->program->variable_count);
    /* An elastic step may be short only because the QP failed. */
    if (length < 0.5 * search->kept->radius && has_stepped && !search->model.elastic)
        iterate->optimality = fmin(iterate->optimality, 1000 * length);
    if (iterate->optimality > 10 * iterate->derivative_error)
        iterate->optimality =
            fmax(iterate->optimality, fmin(100 * iterate->optimality, 0.01 * length));
}

/* Shortens a step downhill that would cross the fence, and says whether it did. */
static bool stop_at_fence(struct search *search)
{
    const struct penalty *penalty = &search->program->penalty;
    struct local_model *model = &search->model;
    size_t n = search->program->variable_count;
    if (!penalty->scale || numbers_dot(model->gradient, model->step, n) >= 0)
        return false;
    double *move = search->scratch, fraction = 1;
    for (size_t i = 0; i < n; i++)
        move[i] = model->step[i] * model->sizes[i];
    for (size_t k = 0; k < penalty->count; k++) {
        double change = sparse_row_dot(&search->iterate->jacobian, penalty->index[k], move);
        double offset = search->iterate->values[penalty->index[k]] - penalty->center[k];
        double room = FENCE * fmax(fabs(penalty->center[k]), penalty->scale[k]) -
                      (change > 0 ? offset : -offset);
        if (fabs(change) > room && search->iterate->violation < 0.1)
            fraction = fmin(fraction, fmax(room, 0) / fabs(change));
    }
    for (size_t i = 0; i < n; i++)
        model->step[i] *= fraction;
    return fraction < 1;
}

static enum point_status descend(struct search *search, double accuracy, size_t steps)
{
    struct iterate *iterate = search->iterate;
    size_t n = search->program->variable_count, failures = 0;
    bool moved = iterate->stalled = false;
    for (size_t taken = 0;; taken++) {
        local_model_build(&search->model, iterate);
        if (taken == 0 && is_stale(search))
            reset_curvature(search);
        if (moved)
            learn_curvature(search);
        numbers_add(search->model.hessian, 1, search->curvature.values, bfgs_storage(n));
        local_model_solve(&search->model, iterate->values, search->kept->radius);
        local_model_judge(&search->model, iterate);
        heed_step_length(search, taken > 0 || numbers_largest(search->model.step, n) < NO_STEP);

        /* A first step is worth taking even within the accuracy: the targets have moved. */
        double wanted = taken ? accuracy : 0.01 * accuracy;
        double blur = 0.3 * iterate->derivative_error;
        bool done = iterate->optimality <= fmax(wanted, taken ? blur : 0) &&
                    iterate->violation <= fmax(0.1 * wanted, value_noise(iterate));
        if (taken < steps && stop_at_fence(search))
            steps = taken + 1;
        if (done || taken == steps || failures == 2 ||
            numbers_largest(search->model.step, n) < NO_STEP)
            return POINT_DONE;
        enum point_status status = take_step(search);
        if (status == POINT_FATAL)
            return status;
        moved = status == POINT_DONE;
        if (!moved && ++failures == 1)
            reset_curvature(search);
        iterate->stalled |= !moved;
    }
}

enum point_status sqp_improve(const struct nlp *program, struct iterate *iterate,
                              struct record *memory, double accuracy, size_t steps)
{
    enum point_status status = nlp_differentiate(program, iterate);
    if (status != POINT_DONE)
        return status;
    size_t n = program->variable_count;
    struct search search = {
        .program = program,
        .iterate = iterate,
        .kept = record_struct(memory, "sqp/kept", struct kept),
        .curvature = {n, record_field(memory, "sqp/curvature", bfgs_storage(n))},
        .weights = numbers_create(program->constraint_count),
        .scratch = numbers_create(n)};
    search.kept->radius =
        search.kept->radius > 0 ? fmax(search.kept->radius, LEAST_RADIUS) : FIRST_RADIUS;
    iterate_init(&search.trial, program);
    local_model_init(&search.model, program);
    status = descend(&search, accuracy, steps);
    local_model_clear(&search.model);
    iterate_clear(&search.trial);
    free(search.weights);
    free(search.scratch);
    return status;
}

void sqp_forget(struct record *memory)
{
    record_field(memory, "sqp/kept", 0);
    record_field(memory, "sqp/curvature", 0);
}
