/* Scales a quadratic program, and takes out what its bounds already decide. */
#include "common/qp/qp.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/vector.h"
#include "common/qp/interior.h"

static const struct {
    double spread;       /* the largest term over the objective's unit, at most */
    double parts_spread; /* less, since a part's responses magnify the rounding of large prices */
    double largest_multiplier;
    double largest_bare_multiplier;  /* where the rows' penalties are all that is minimized */
    double warm_gap, least_warm_gap; /* at the start: over the expected gain; over the unit */
} parameters = {1e4, 100, 1e12, 100, 0.1, 1e-3};

struct qp_part {
    const struct qp *qp;
    struct interior interior;
    size_t *column;      /* each step's place in the interior problem */
    double *width;       /* each step's unit; 0 if it is fixed */
    double *fixed;       /* the steps that are fixed, and 0 for the others */
    double *gradient;    /* with the rows whose multipliers are known */
    double *norm;        /* each row's unit; 0 if it is left out */
    double *multipliers; /* of those that are */
    double level;        /* the objective's unit */
};

void qp_init(struct qp *qp, size_t size, size_t external, size_t rows)
{
    size_t columns = size + external;
    double *numbers = numbers_create(4 * columns + 4 * rows), *by_row = numbers + 4 * columns;
    *qp = (struct qp){.size = size,
                      .external = external,
                      .gradient = numbers,
                      .lower = numbers + columns,
                      .upper = numbers + 2 * columns,
                      .hessian.diagonal = numbers + 3 * columns,
                      .constants = by_row,
                      .least = by_row + rows,
                      .most = by_row + 2 * rows,
                      .guess = by_row + 3 * rows};
}

void qp_clear(struct qp *qp)
{
    free(qp->gradient);
    struct sparse *matrices[] = {&qp->hessian.plus, &qp->hessian.minus, &qp->hessian.concave,
                                 &qp->rows, &qp->ports};
    for (size_t i = 0; i < COUNT_OF(matrices); i++)
        sparse_clear(matrices[i]);
    *qp = (struct qp){0};
}

/* A row that keeps one sign within the bounds has a known multiplier. */
static void reduce_rows(struct qp_part *part)
{
    const struct qp *qp = part->qp;
    const struct sparse *rows = &qp->rows;
    for (size_t row = 0; row < rows->rows; row++) {
        double low = qp->constants[row] + sparse_row_least(rows, row, qp->lower, qp->upper);
        double high = qp->constants[row] + sparse_row_least(rows, row, qp->upper, qp->lower);
        part->multipliers[row] = low > 0 ? qp->most[row] : high < 0 ? qp->least[row] : 0;
        if (low <= 0 && high >= 0 && qp->most[row] > qp->least[row])
            part->norm[row] = sparse_row_largest(rows, row, part->width);
        else
            sparse_row_add(rows, row, part->multipliers[row], part->gradient);
    }
}

static struct qp_terms measure_terms(const struct qp_part *part)
{
    const struct qp *qp = part->qp;
    const struct sparse *plus = &qp->hessian.plus;
    size_t columns = qp->size + qp->external;
    struct qp_terms terms = {.is_concave = qp->hessian.concave.rows > 0};
    double *bend = memory_copy(qp->hessian.diagonal, columns, sizeof *bend);
    for (size_t k = 0; k < plus->entries; k++)
        bend[plus->column[k]] += plus->value[k] * plus->value[k];
    double logarithms = 0, count = 0;
    for (size_t j = 0; j < columns; j++) {
        double term = (fabs(part->gradient[j]) + bend[j] * part->width[j]) * part->width[j];
        terms.largest = fmax(terms.largest, term);
        logarithms += term > 0 ? log(term) : 0;
        count += term > 0;
    }
    free(bend);
    terms.typical = count > 0 ? exp(logarithms / count) : 0;
    for (size_t row = 0; row < qp->rows.rows; row++)
        terms.dearest = fmax(terms.dearest, qp->most[row] * part->norm[row]);
    return terms;
}

struct qp_part *qp_part_create(const struct qp *qp, struct qp_terms *terms, double *widths)
{
    size_t columns = qp->size + qp->external, rows = qp->rows.rows;
    struct qp_part *part = memory_array(1, sizeof *part);
    double *numbers = numbers_create(3 * columns + 2 * rows);
    *part = (struct qp_part){.qp = qp,
                             .column = memory_array(columns, sizeof(size_t)),
                             .width = numbers,
                             .fixed = numbers + columns,
                             .gradient = numbers + 2 * columns,
                             .norm = numbers + 3 * columns,
                             .multipliers = numbers + 3 * columns + rows};
    numbers_copy(part->gradient, qp->gradient, columns);
    for (size_t j = 0; j < columns; j++) {
        part->width[j] = j < qp->size ? qp->upper[j] - qp->lower[j] : qp->upper[j];
        part->fixed[j] = part->width[j] > 0 ? 0 : qp->lower[j];
    }
    reduce_rows(part);
    *terms = measure_terms(part);
    for (size_t port = 0; widths && port < qp->ports.rows; port++)
        widths[port] = sparse_row_sum(&qp->ports, port, part->width);
    return part;
}

void qp_part_destroy(struct qp_part *part)
{
    if (!part)
        return;
    interior_clear(&part->interior);
    free(part->column);
    free(part->width);
    free(part);
}

/* Gives the scaled row's value at the fixed steps. */
static double copy_row(const struct qp_part *part, const struct sparse *from, size_t row,
                       double unit, struct sparse *to)
{
    for (size_t k = from->start[row]; k < from->start[row + 1]; k++) {
        size_t j = from->column[k];
        if (part->width[j] > 0 && from->value[k] != 0)
            sparse_add(to, part->column[j], from->value[k] * part->width[j] / unit);
    }
    sparse_end_row(to);
    return sparse_row_dot(from, row, part->fixed) / unit;
}

static void copy_squares(struct qp_part *part, const struct sparse *squares, double sign)
{
    struct interior *it = &part->interior;
    for (size_t row = 0; row < squares->rows; row++) {
        size_t i = it->columns + it->matrix.rows;
        it->diagonal[i] = -sign;
        it->constant[i] = copy_row(part, squares, row, sqrt(part->level), &it->matrix);
    }
}

static void place_columns(struct qp_part *part)
{
    const struct qp *qp = part->qp;
    struct interior *it = &part->interior;
    for (size_t j = 0; j < qp->size; j++)
        if (part->width[j] > 0)
            part->column[j] = it->columns++;
    it->bounded = it->columns;
    for (size_t row = 0; row < qp->rows.rows; row++)
        it->bounded += part->norm[row] > 0;
    it->size = it->bounded + qp->hessian.plus.rows + qp->hessian.minus.rows;
    it->external = qp->external;
    for (size_t k = 0; k < qp->external; k++)
        part->column[qp->size + k] = it->size + k;
    interior_init(it, qp->ports.rows);
}

static void scale(struct qp_part *part, double level)
{
    const struct qp *qp = part->qp;
    struct interior *it = &part->interior;
    part->level = level;
    place_columns(part);
    for (size_t j = 0; j < qp->size + qp->external; j++) {
        double width = part->width[j];
        if (width == 0)
            continue;
        it->diagonal[part->column[j]] = qp->hessian.diagonal[j] * width * width / level;
        it->constant[part->column[j]] = part->gradient[j] * width / level;
        it->lower[part->column[j]] = qp->lower[j] / width;
        it->upper[part->column[j]] = qp->upper[j] / width;
    }
    for (size_t row = 0, i = it->columns; row < qp->rows.rows; row++) {
        double norm = part->norm[row];
        if (norm == 0)
            continue;
        it->constant[i] =
            qp->constants[row] / norm + copy_row(part, &qp->rows, row, norm, &it->matrix);
        it->unknown[i] = qp->guess[row] * norm / level;
        it->lower[i] = qp->least[row] * norm / level;
        it->upper[i++] = qp->most[row] * norm / level;
    }
    copy_squares(part, &qp->hessian.plus, 1);
    copy_squares(part, &qp->hessian.minus, -1);
    for (size_t row = 0; row < qp->hessian.concave.rows; row++)
        copy_row(part, &qp->hessian.concave, row, sqrt(level), &it->concave);
    for (size_t port = 0; port < qp->ports.rows; port++)
        copy_row(part, &qp->ports, port, sparse_row_sum(&qp->ports, port, part->width), &it->ports);
}

bool qp_part_answer(struct qp_part *part, const struct qp_order *order, const double *prices,
                    struct qp_report *report, double *responses)
{
    if (part->level == 0 && !(order->phase == QP_START && order->level > 0))
        return false;
    if (part->level == 0)
        scale(part, order->level);
    interior_answer(&part->interior, order, prices, report, responses);
    return true;
}

/* Keeps a value that lies on a bound exactly there. */
static double unscale(const struct interior *it, size_t i, double unit, double lower, double upper)
{
    if (it->unknown[i] <= it->lower[i])
        return lower;
    return it->unknown[i] >= it->upper[i] ? upper
                                          : number_clamp(it->unknown[i] * unit, lower, upper);
}

bool qp_part_finish(struct qp_part *part, double length, double *step, double *multipliers)
{
    const struct qp *qp = part->qp;
    struct interior *it = &part->interior;
    if (part->level == 0)
        return false;
    interior_finish(it, length);
    size_t i = 0;
    for (size_t j = 0; j < qp->size; j++)
        step[j] = part->width[j] > 0 ? unscale(it, i++, part->width[j], qp->lower[j], qp->upper[j])
                                     : part->fixed[j];
    for (size_t row = 0; row < qp->rows.rows; row++)
        multipliers[row] = part->norm[row] > 0 ? unscale(it, i++, part->level / part->norm[row],
                                                         qp->least[row], qp->most[row])
                                               : part->multipliers[row];
    /* Overflow, from slopes near the limits of a double, gives no step. */
    if (!numbers_finite(step, qp->size) || !numbers_finite(multipliers, qp->rows.rows)) {
        for (size_t j = 0; j < qp->size; j++)
            step[j] = number_clamp(0, qp->lower[j], qp->upper[j]);
        numbers_fill(multipliers, 0, qp->rows.rows);
    }
    return true;
}

/* The unit lies between the largest term and the typical one, so that one steep variable does not
 * drown all the others. */
static struct qp_order choose_start(struct qp_terms own, const struct qp_parts *parts, double gain)
{
    double count = own.typical > 0, logarithms = own.typical > 0 ? log(own.typical) : 0;
    for (size_t p = 0; parts && p < parts->count; p++) {
        const struct qp_terms *terms = &parts->terms[p];
        own.largest = fmax(own.largest, terms->largest);
        own.dearest = fmax(own.dearest, terms->dearest);
        logarithms += terms->typical > 0 ? log(terms->typical) : 0;
        count += terms->typical > 0;
    }
    double spread = parts ? parameters.parts_spread : parameters.spread;
    double level = count > 0 ? fmax(fmax(exp(logarithms / count), own.largest / spread),
                                    own.dearest / parameters.largest_multiplier)
                             : own.dearest / parameters.largest_bare_multiplier;
    level = isnormal(level) ? level : 1;
    double cold = number_clamp(own.dearest / level, 1, 1e100);
    double warm = fmax(parameters.warm_gap * gain / level, parameters.least_warm_gap);
    bool is_warm = gain > 0 && warm < cold;
    return (struct qp_order){.phase = QP_START,
                             .level = level,
                             .gap = is_warm ? warm : cold,
                             .weight = is_warm,
                             .is_soft = true};
}

double qp_solve(const struct qp *qp, const struct qp_parts *parts, struct qp_options options,
                double *step, double *multipliers)
{
    struct qp_terms terms;
    struct qp_part *whole = qp_part_create(qp, &terms, NULL);
    struct qp_order start = choose_start(terms, parts, options.gain);
    scale(whole, start.level);
    whole->interior.parts = parts;
    double length = interior_solve(&whole->interior, start, options);
    qp_part_finish(whole, length, step, multipliers);
    qp_part_destroy(whole);
    return length;
}

static double sum_of_squares(const struct sparse *rows, const double *step)
{
    double sum = 0;
    for (size_t row = 0; row < rows->rows; row++) {
        double along = sparse_row_dot(rows, row, step);
        sum += along * along;
    }
    return sum;
}

double hessian_form(const struct hessian *hessian, const double *step, size_t size)
{
    double sum = sum_of_squares(&hessian->plus, step) - sum_of_squares(&hessian->minus, step) -
                 sum_of_squares(&hessian->concave, step);
    for (size_t j = 0; j < size; j++)
        sum += hessian->diagonal[j] * step[j] * step[j];
    return sum;
}
