/* The block's part of a QP, and what the solution predicts. docs/sensitivity.md has the equations.
 */
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/block/state.h"

/* Variables that vanish together, as in x y = z w, can vouch for each other's tiny sizes. */
static bool may_vanish(const struct block *block, size_t j)
{
    return block->size[j] < block_parameters.vanishing * block->unit[j];
}

/* How far a variable must go for its terms in the Lagrangian to change by the level. */
static void far_widths(const struct block *block, double level, double *widths)
{
    const struct sparse *jacobian = &block->current.jacobian;
    for (size_t k = 0; k < block->outputs; k++)
        for (size_t e = jacobian->start[k]; e < jacobian->start[k + 1]; e++)
            widths[jacobian->column[e]] += fabs(block->multiplier[k] * jacobian->value[e]);
    for (size_t j = 0; j < block->variables; j++) {
        double width = fmin(level / widths[j], sqrt(level / block->stiffness[j]));
        double most = may_vanish(block, j) ? block_parameters.near_radius * block->unit[j]
                                           : block->size[j] * block_parameters.far_radius;
        if (may_vanish(block, j) && block->guessed[j] != 0)
            width = most;
        widths[j] = number_clamp(width, block->size[j] * block_parameters.near_radius, most);
    }
}

static double radius_of(const struct block *block, size_t j)
{
    return block->kind == MODEL_RESTORATION ? block_parameters.restoration_radius
           : block->kind == MODEL_ESCAPE    ? block_parameters.escape_radius
           : block->kind >= MODEL_NEAR      ? block_parameters.near_radius
                                            : block->radius[j];
}

/* Equation 3. */
static void trust_region(struct block *block, const double *far)
{
    for (size_t j = 0; j < block->variables; j++) {
        double radius = radius_of(block, j), x = block->current.point.values[j];
        block->qp.lower[j] =
            fmax(block->lower[j] - x, far ? -far[j] : -move_limit(block, j, radius, true));
        block->qp.upper[j] =
            fmin(block->upper[j] - x, far ? far[j] : move_limit(block, j, radius, false));
    }
}

/* Equation 5. It keeps variables that hardly matter from wandering. */
static void damping(struct block *block, const union block_order *order, const double *far)
{
    for (size_t j = 0; j < block->variables; j++)
        block->qp.hessian.diagonal[j] +=
            order->model.damping / pow(far ? far[j] : block->size[j], 2);
}

/* Inward from a bound. With `far` widths, only the variables that may vanish. */
static void push(struct block *block, const union block_order *order, const double *far)
{
    double level = order->model.level;
    uint64_t random =
        random_seed_for(block->outputs + (uint64_t)number_clamp(order->model.seed, 0, 1e9), "push");
    for (size_t j = 0; j < block->variables; j++) {
        double x = block->current.point.values[j], size = far ? far[j] : block->size[j];
        double way = random_move(&random, x, 1e-3 * size, block->lower[j], block->upper[j]) - x;
        if (!far || may_vanish(block, j))
            block->qp.gradient[j] -= 1e3 * block_parameters.push * level * way / (size * size);
    }
}

/* Equation 2's constraints. */
static void elastic_rows(struct block *block, const union block_order *order)
{
    struct qp *qp = &block->qp;
    for (size_t k = first_constraint(block), row = 0; k < block->outputs; k++, row++) {
        double value = block->current.outputs.values[k];
        bool is_violated = violation_of(block, k, value) > 0;
        qp->constants[row] =
            is_violated && order->model.relief > 0 ? order->model.relief * value : value;
        qp->most[row] = order->model.penalty / block->output_scale[k];
        if (block->kind == MODEL_ESCAPE ? block_violation(block, row) > 1e-6
                                        : block->kind == MODEL_RESTORATION &&
                                              block->neglect[k] >= block_parameters.patience) {
            qp->constants[row] *= is_equality(block, k) ? 1 : 2;
            qp->most[row] *= block_parameters.precedence;
        }
        qp->least[row] = is_equality(block, k) ? -qp->most[row] : 0;
        qp->guess[row] = block->multiplier[k];
    }
}

/* Each output with cuts has one more column, which lies above them. */
static void cutting_planes(struct block *block, const union block_order *order, const size_t *above)
{
    struct qp *qp = &block->qp;
    const struct sparse *slopes = &block->cut_slopes;
    for (size_t c = 0, row = block_constraints(block); c < slopes->rows; c++, row++) {
        const struct cut *cut = &block->cuts[c];
        size_t k = cut->output, column = above[k];
        double highest = block->role == BLOCK_TIED
                             ? sparse_row_sum(slopes, c, block->size)
                             : sparse_row_least(slopes, c, qp->upper, qp->lower);
        qp->upper[column] = fmax(qp->upper[column], 2 * (highest - cut->depth));
        qp->constants[row] = -cut->depth;
        qp->most[row] =
            2 * (k == 0                       ? 1
                 : block->output_scale[k] > 0 ? order->model.penalty / block->output_scale[k]
                                              : fabs(block->multiplier[k]));
        sparse_add(&qp->rows, column, -1);
        sparse_append(&qp->rows, slopes, c, 1, 0);
    }
}

/* Equation 2's objective, rows and ports. The caller frees each output's column for its cuts. */
static size_t *linearize(struct block *block, bool has_objective)
{
    struct qp *qp = &block->qp;
    size_t *above = memory_array(block->outputs, sizeof *above), size = block->variables;
    double *signs = numbers_create(block->outputs);
    for (size_t c = 0; c < block->cut_slopes.rows; c++) {
        size_t k = block->cuts[c].output;
        above[k] = signs[k] != 0 ? above[k] : size++;
        signs[k] = block->cuts[c].sign;
    }
    qp_init(qp, size, 0, block_constraints(block) + block->cut_slopes.rows);
    sparse_row_add(&block->current.jacobian, 0, has_objective, qp->gradient);
    if (signs[0] != 0)
        qp->gradient[above[0]] = has_objective;
    for (size_t k = 1; k < block->outputs; k++) {
        struct sparse *rows = k < first_constraint(block) ? &qp->ports : &qp->rows;
        if (signs[k] != 0)
            sparse_add(rows, above[k], signs[k]);
        sparse_append(rows, &block->current.jacobian, k, 1, 0);
    }
    free(signs);
    return above;
}

/* A size that was raised for a constant in the objective must not loosen the tolerance. Nor must
 * one that has vanished make the bottom of a violation look like a plateau. */
static double variation(const struct block *block)
{
    double *slopes = numbers_create(block->variables), most = 0;
    sparse_row_add(&block->current.jacobian, 0, block->multiplier[0], slopes);
    for (size_t j = 0; j < block->variables; j++) {
        double size =
            fmin(block->size[j], fmax(fabs(block->current.point.values[j]), block->unit[j]));
        if (block->multiplier[0] == 0 && may_vanish(block, j))
            size = block->unit[j];
        most = fmax(most, fmax(fabs(slopes[j]), block->stiffness[j] * size) * size);
    }
    free(slopes);
    return most;
}

void block_model(struct block *block, const union block_order *order, const double *in,
                 struct block_report *report, double *out)
{
    block->kind = (enum model_kind)number_clamp(order->model.kind, MODEL_STEP, MODEL_CLOSING);
    bool is_bare = block->kind == MODEL_FEASIBILITY || block->kind == MODEL_CLOSING;
    block->multiplier[0] = order->model.relief > 0 ? 0 : 1;
    numbers_copy(block->multiplier + 1, in, block->quantities);
    qp_part_destroy(block->part);
    qp_clear(&block->qp);
    bundle_cut(block);
    size_t *above = linearize(block, !is_bare && block->multiplier[0] > 0);
    if (block->kind == MODEL_STEP || (block->kind >= MODEL_NEAR && block->kind <= MODEL_PUSHED))
        history_curvature(block, &block->qp.hessian);
    if (block->role != BLOCK_TIED) {
        double *far = block->kind == MODEL_FAR ? numbers_create(block->variables) : NULL;
        if (far)
            far_widths(block, order->model.level, far);
        trust_region(block, far);
        damping(block, order, far);
        if (far || block->kind == MODEL_PUSHED || block->kind == MODEL_LOOSE)
            push(block, order, far);
        free(far);
    }
    elastic_rows(block, order);
    cutting_planes(block, order, above);
    free(above);
    vector_reset(&block->solution, block->qp.size + block->qp.rows.rows);
    block->part =
        block->role == BLOCK_APART ? qp_part_create(&block->qp, &report->terms, out) : NULL;
    report->most.variation = variation(block);
    report->most.is_concave = block->qp.hessian.concave.rows > 0;
}

/* Equation 7. */
static double merit_weight(double multiplier, double most)
{
    return fmin(most, block_parameters.weight_margin * fabs(multiplier));
}

static bool is_neglected(const struct block *block, size_t k, double left)
{
    double value = block->current.outputs.values[k];
    const struct sparse *jacobian = &block->current.jacobian;
    if (is_equality(block, k) || !(value > 1e-3 * block->output_scale[k] && left > 0.9 * value))
        return false;
    for (size_t e = jacobian->start[k]; e < jacobian->start[k + 1]; e++) {
        size_t j = jacobian->column[e];
        bool down = jacobian->value[e] > 0;
        double room =
            fabs((down ? block->lower : block->upper)[j] - block->current.point.values[j]);
        value -= fabs(jacobian->value[e]) *
                 fmin(room, move_limit(block, j, block_parameters.restoration_radius, down));
    }
    return value < 0;
}

static void predict_row(struct block *block, size_t row, double excess, struct block_report *report)
{
    size_t k = first_constraint(block) + row;
    double value = block->current.outputs.values[k], most = block->qp.most[row];
    double multiplier = block->solution.values[block->qp.size + row];
    /* No step helps a row on a plateau, and going on with the objective may lead off it. */
    if (block->kind == MODEL_STEP &&
        sparse_row_largest(&block->current.jacobian, k, block->size) == 0)
        multiplier = 0;
    double now = violation_of(block, k, value);
    double planned = linear_value(block, k, block->step) + excess;
    double left = violation_of(block, k, planned);
    double noise = block_parameters.noise_margin * survey_noise(block, &block->current, k);
    report->sum.violation += left / block->output_scale[k];
    /* Under a huge penalty the QP is too coarse to bring a multiplier all the way to it. */
    double telling = left > noise + 1e-7 * block->output_scale[k] ? 0.01 : 0.999;
    report->most.is_elastic = fmax(report->most.is_elastic, fabs(multiplier) >= telling * most);
    if (block->kind == MODEL_FEASIBILITY || block->kind > MODEL_NEAR)
        return;
    block->multiplier[k] = multiplier;
    block->weight[k] = merit_weight(multiplier, most);
    block->neglect[k] =
        block->kind == MODEL_STEP && is_neglected(block, k, left) ? block->last_neglect[k] + 1 : 0;
    report->sum.relief += block->weight[k] * (now - left);
    report->sum.closing += now > 0 ? multiplier * value : 0;
    report->sum.unmet += fabs(multiplier) < telling * most ? multiplier * planned : 0;
    report->sum.gap_cost += fabs(multiplier) * fmax(now - noise, 0);
    report->sum.merit_noise += fabs(multiplier) * noise;
    report->most.neglect = fmax(report->most.neglect, block->neglect[k]);
    report->most.price = fmax(report->most.price, fabs(multiplier) * block->output_scale[k]);
}

/* Equation 8's terms. */
void block_predict(struct block *block, const union block_order *order, const double *in,
                   struct block_report *report, double *out)
{
    (void)order;
    const double *multipliers = block->solution.values + block->qp.size;
    size_t rows = block_constraints(block);
    /* That QP only tells how much relief there is, and leaves the step as it was. */
    double *kept = block->kind == MODEL_FEASIBILITY
                       ? memory_copy(block->step, block->variables, sizeof *kept)
                       : NULL;
    numbers_copy(block->step, block->role == BLOCK_TIED ? in : block->solution.values,
                 block->variables);
    double *excess = numbers_create(block->outputs);
    bundle_excess(block, multipliers + rows, excess);
    report->sum.slope = block->multiplier[0] *
                        (sparse_row_dot(&block->current.jacobian, 0, block->step) + excess[0]);
    report->sum.bend = hessian_form(&block->qp.hessian, block->step, block->variables);
    for (size_t row = 0; row < rows; row++)
        predict_row(block, row, excess[first_constraint(block) + row], report);
    for (size_t q = 0; q < block->quantities; q++)
        out[q] = sparse_row_dot(&block->current.jacobian, 1 + q, block->step) + excess[1 + q];
    if (block->role != BLOCK_TIED)
        report->most.reach = survey_reach(block, block->step);
    if (kept)
        numbers_copy(block->step, kept, block->variables);
    free(kept);
    free(excess);
}
