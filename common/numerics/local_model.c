#include "common/numerics/local_model.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/vector.h"
#include "common/numerics/bfgs.h"
#include "common/numerics/dense_qp.h"
#include "common/qp/qp.h"

/* The price of a unit of scaled violation in an elastic step, over the cost's largest slope. */
static const double ELASTIC_PRICE = 100, HARD_PRICE = 1e6;
static const double LEAST_CURVATURE = 1e-10; /* over that slope too */

void local_model_init(struct local_model *model, const struct nlp *program)
{
    size_t n = program->variable_count, m = program->constraint_count;
    *model = (struct local_model){.program = program,
                                  .sizes = numbers_create(n),
                                  .slopes = numbers_create(nlp_value_count(program)),
                                  .gradient = numbers_create(n),
                                  .hessian = numbers_create(bfgs_storage(n)),
                                  .constraint_scales = numbers_create(m),
                                  .constants = numbers_create(m),
                                  .is_equality = memory_array(m, sizeof(bool)),
                                  .step = numbers_create(n),
                                  .multipliers = numbers_create(m)};
    for (size_t k = 0; k < m; k++)
        model->is_equality[k] = program->relations[k] == RELATION_EQUAL;
}

void local_model_clear(struct local_model *model)
{
    free(model->sizes);
    free(model->slopes);
    free(model->gradient);
    free(model->hessian);
    sparse_clear(&model->squares);
    free(model->constraint_scales);
    free(model->constants);
    sparse_clear(&model->rows);
    free(model->is_equality);
    free(model->step);
    free(model->multipliers);
}

/* The Gauss-Newton part, which is known and so need not be learnt. */
static void build_penalty_hessian(struct local_model *model, const struct sparse *jacobian)
{
    const struct penalty *penalty = &model->program->penalty;
    size_t n = model->program->variable_count;
    numbers_fill(model->hessian, 0, bfgs_storage(n));
    sparse_reset(&model->squares);
    for (size_t k = 0; k < penalty->count; k++) {
        size_t first = jacobian->start[penalty->index[k]];
        size_t end = jacobian->start[penalty->index[k] + 1];
        if (n > BFGS_MOST_FOR_FULL) {
            for (size_t a = first; a < end; a++)
                sparse_add(&model->squares, jacobian->column[a],
                           sqrt(fmax(penalty->curvature[k], 0)) * jacobian->value[a] *
                               model->sizes[jacobian->column[a]]);
            sparse_end_row(&model->squares);
            continue;
        }
        for (size_t a = first; a < end; a++) {
            size_t i = jacobian->column[a];
            double factor = penalty->curvature[k] * jacobian->value[a] * model->sizes[i];
            for (size_t b = first; b < end; b++) {
                size_t j = jacobian->column[b];
                model->hessian[i * n + j] += factor * jacobian->value[b] * model->sizes[j];
            }
        }
    }
}

void local_model_build(struct local_model *model, const struct iterate *iterate)
{
    const struct nlp *program = model->program;
    const struct sparse *jacobian = &iterate->jacobian;
    nlp_sizes(program, iterate->values, model->sizes);
    nlp_cost(program, iterate->values, model->slopes);
    nlp_gradient(program, jacobian, model->slopes, model->sizes, model->gradient);
    nlp_constraint_scales(program, iterate, model->sizes, model->constraint_scales);
    build_penalty_hessian(model, jacobian);
    sparse_reset(&model->rows);
    for (size_t k = 0; k < program->constraint_count; k++) {
        size_t row = program->objective + 1 + k;
        double factor = relation_sign(program->relations[k]) / model->constraint_scales[k];
        model->constants[k] = factor * iterate->values[row];
        for (size_t at = jacobian->start[row]; at < jacobian->start[row + 1]; at++)
            sparse_add(&model->rows, jacobian->column[at],
                       factor * jacobian->value[at] * model->sizes[jacobian->column[at]]);
        sparse_end_row(&model->rows);
    }
}

static bool is_broken(const struct local_model *model, size_t k)
{
    return model->constants[k] > 0 || (model->is_equality[k] && model->constants[k] < 0);
}

/* Gives each broken constraint a slack at a high price, so that the null step is feasible. */
static void solve_elastic(struct local_model *model, const struct dense_qp *hard)
{
    size_t n = hard->size, size = n;
    struct sparse rows = {0};
    for (size_t k = 0; k < hard->rows->rows; k++) {
        for (size_t at = hard->rows->start[k]; at < hard->rows->start[k + 1]; at++)
            sparse_add(&rows, hard->rows->column[at], hard->rows->value[at]);
        if (is_broken(model, k))
            sparse_add(&rows, size++, model->constants[k] > 0 ? -1 : 1);
        sparse_end_row(&rows);
    }
    double *hessian = numbers_create(size * (size + 4)), *gradient = hessian + size * size;
    double *lower = gradient + size, *upper = lower + size, *x = upper + size;
    double price = numbers_largest(hard->gradient, n);
    for (size_t i = 0; i < n; i++) {
        numbers_copy(hessian + i * size, hard->hessian + i * n, n);
        price = fmax(price, hard->hessian[i * n + i] * (hard->upper[i] - hard->lower[i]) / 10);
    }
    price = ELASTIC_PRICE * fmax(price, sqrt(DBL_MIN));
    numbers_copy(gradient, hard->gradient, n);
    numbers_copy(lower, hard->lower, n);
    numbers_copy(upper, hard->upper, n);
    for (size_t i = n; i < size; i++) {
        hessian[i * size + i] = 0.01 * price;
        gradient[i] = price;
        upper[i] = INFINITY;
    }
    struct dense_qp soft = {size,  hessian, gradient,        lower,
                            upper, &rows,   hard->constants, hard->is_equality};
    if (dense_qp_solve(&soft, x, model->multipliers) != DENSE_QP_SOLVED) {
        numbers_fill(x, 0, n);
        numbers_fill(model->multipliers, 0, rows.rows);
    }
    numbers_copy(model->step, x, n);
    free(hessian);
    sparse_clear(&rows);
}

/* Raises the diagonal until the Hessian factors. */
static enum dense_qp_status solve_convex(struct local_model *model, const struct dense_qp *qp)
{
    size_t n = qp->size;
    double largest = numbers_largest(qp->gradient, n);
    /* Along a linear variable the learnt curvature fades until the QP would lose all accuracy. */
    for (size_t i = 0; i < n; i++)
        model->hessian[i * n + i] += LEAST_CURVATURE * largest;
    enum dense_qp_status status = dense_qp_solve(qp, model->step, model->multipliers);
    double shift = 1e-7 * fmax(largest, model->program->objective_scale);
    for (int tries = 0; status == DENSE_QP_NOT_CONVEX && tries < 40; tries++) {
        shift = fmax(8 * shift, 1e-13 * numbers_largest(model->hessian, n * n));
        for (size_t i = 0; i < n; i++)
            model->hessian[i * n + i] += shift > 0 ? shift : 1;
        status = dense_qp_solve(qp, model->step, model->multipliers);
    }
    return status;
}

/* With many variables, by the interior-point method, whose work follows the nonzeros. Gives whether
 * the step is elastic. */
static bool solve_sparse(struct local_model *model, double *lower, double *upper, double price)
{
    size_t n = model->program->variable_count, m = model->program->constraint_count;
    double *most = numbers_create(3 * m), *least = most + m;
    price *=
        fmax(fmax(numbers_largest(model->gradient, n), numbers_largest(model->hessian, n) / 10),
             sqrt(DBL_MIN));
    for (size_t k = 0; k < m; k++) {
        most[k] = price;
        least[k] = model->is_equality[k] ? -price : 0;
    }
    struct qp qp = {.size = n,
                    .gradient = model->gradient,
                    .lower = lower,
                    .upper = upper,
                    .hessian = {.diagonal = model->hessian, .plus = model->squares},
                    .rows = model->rows,
                    .constants = model->constants,
                    .least = least,
                    .most = most,
                    .guess = least + m};
    qp_solve(&qp, NULL, (struct qp_options){.accuracy = 1e-15}, model->step, model->multipliers);
    free(most);
    return numbers_largest(model->multipliers, m) > price / 2;
}

void local_model_solve(struct local_model *model, const double *values, double radius)
{
    const struct nlp *program = model->program;
    size_t n = program->variable_count;
    double *lower = numbers_create(2 * n), *upper = lower + n;
    for (size_t i = 0; i < n; i++) {
        lower[i] = fmax(-radius, (program->lower[i] - values[i]) / model->sizes[i]);
        upper[i] = fmin(radius, (program->upper[i] - values[i]) / model->sizes[i]);
    }
    if (n > BFGS_MOST_FOR_FULL) {
        model->elastic = solve_sparse(model, lower, upper, HARD_PRICE);
        if (model->elastic)
            solve_sparse(model, lower, upper, ELASTIC_PRICE);
    } else {
        struct dense_qp qp = {n,     model->hessian, model->gradient,  lower,
                              upper, &model->rows,   model->constants, model->is_equality};
        model->elastic = solve_convex(model, &qp) != DENSE_QP_SOLVED;
        if (model->elastic)
            solve_elastic(model, &qp);
    }
    for (size_t k = 0; k < program->constraint_count; k++)
        model->multipliers[k] /= model->constraint_scales[k];
    free(lower);
}

/* The most that one variable or one slack constraint could still gain, to first order, in a move
 * of its own size. */
static double first_order_residual(const struct local_model *model, const double *values)
{
    const struct nlp *program = model->program;
    double *gradient = memory_copy(model->gradient, program->variable_count, sizeof *gradient);
    double residual = 0;
    for (size_t k = 0; k < program->constraint_count; k++) {
        double multiplier = model->multipliers[k] * model->constraint_scales[k];
        sparse_row_add(&model->rows, k, multiplier, gradient);
        residual = fmax(residual, fabs(multiplier * model->constants[k]));
    }
    for (size_t i = 0; i < program->variable_count; i++) {
        double room =
            gradient[i] > 0 ? values[i] - program->lower[i] : program->upper[i] - values[i];
        residual = fmax(residual, fabs(gradient[i]) * fmin(1, room / model->sizes[i]));
    }
    free(gradient);
    return residual;
}

void local_model_judge(const struct local_model *model, struct iterate *iterate)
{
    const struct nlp *program = model->program;
    iterate->violation = 0;
    for (size_t k = 0; k < program->constraint_count; k++) {
        double violation = is_broken(model, k) ? fabs(model->constants[k]) : 0;
        if (violation > iterate->violation) {
            iterate->violation = violation;
            iterate->worst = k;
        }
    }
    if (!model->elastic)
        numbers_copy(iterate->multipliers, model->multipliers, program->constraint_count);
    double residual = first_order_residual(model, iterate->values);
    double scale = program->objective_scale;
    iterate->optimality = residual < 1e9 * scale ? residual / scale : residual > 0 ? 1e9 : 0;
}
