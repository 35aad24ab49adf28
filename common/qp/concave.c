/* Conjugate gradients on the whole Hessian, from the convex problem's solution. The last factors,
 * in which the active rows and bounds are rigid, are the preconditioner M. C is the concave part.
 */
#include <math.h>
#include <stdlib.h>

#include "common/base/vector.h"
#include "common/qp/newton.h"

static const struct {
    double enough; /* of the first residual's energy */
    double flat;   /* the share of the convex curvature below which none is left */
    double endless;
    size_t most_steps;
} parameters = {1e-2, 1e-9, 1e12, 30};

/* product += factor * C'C vector */
static void add_concave(const struct sparse *concave, double factor, const double *vector,
                        double *product)
{
    for (size_t row = 0; row < concave->rows; row++)
        sparse_row_add(concave, row, factor * sparse_row_dot(concave, row, vector), product);
}

/* Turns the direction by the last solve, and steps along it. The first call only finds the
 * residual.
 */
static void take_step(struct interior *it, const struct qp_order *order)
{
    size_t count = it->size + it->external;
    if (it->conjugate_steps++ == 0) {
        numbers_fill(it->residual, 0, count);
        add_concave(&it->concave, 1, it->unknown, it->residual);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        it->direction[i] = it->move[i] + order->weight * it->direction[i];
        it->image[i] = it->residual[i] + order->weight * it->image[i];
    }
    numbers_add(it->change, order->length, it->direction, count);
    numbers_add(it->residual, -order->length, it->image, count);
    add_concave(&it->concave, order->length, it->direction, it->residual);
}

static void measure_solve(const struct interior *it, struct qp_report *report)
{
    report->energy = numbers_dot(it->residual, it->move, it->size + it->external);
    for (size_t row = 0; row < it->concave.rows; row++) {
        double along = sparse_row_dot(&it->concave, row, it->move);
        report->bend[0] += along * along;
        report->bend[1] += along * sparse_row_dot(&it->concave, row, it->direction);
    }
}

/* One over the share of the change that fits before a step meets a bound or a row turns active. */
static double crowding(const struct interior *it)
{
    double room = INFINITY;
    for (size_t i = 0; i < it->columns; i++) {
        double rate = it->change[i], bound = rate > 0 ? it->upper[i] : it->lower[i];
        if (rate != 0 && !interior_holds(it, 2 * i + (rate > 0)))
            room = fmin(room, (bound - it->unknown[i]) / rate);
    }
    for (size_t i = it->columns, row = 0; i < it->bounded; i++, row++) {
        double rate = sparse_row_dot(&it->matrix, row, it->change);
        double value = it->constant[i] + sparse_row_dot(&it->matrix, row, it->unknown);
        if (rate != 0 && interior_holds(it, 2 * i + (rate < 0)))
            room = fmin(room, -value / rate);
    }
    return room > 0 && numbers_finite(it->change, it->size) ? 1 / room : INFINITY;
}

void concave_answer(struct interior *it, const struct qp_order *order, const double *prices,
                    struct qp_report *report, double *responses)
{
    if (order->phase != QP_CONCAVE_SOLVE)
        take_step(it, order);
    numbers_copy(it->move, it->residual, it->size);
    if (order->phase == QP_CONCAVE_ADVANCE) {
        newton_base(it->newton, it->move, responses);
    } else if (order->phase == QP_CONCAVE_SOLVE) {
        newton_solve_part(it->newton, it->move, prices);
        measure_solve(it, report);
    } else {
        report->steepest = crowding(it);
    }
}

static struct qp_report step_and_solve(struct interior *it, const struct qp_order *order)
{
    struct qp_report report = {0};
    take_step(it, order);
    double *base = newton_ask(it, order, NULL, &report);
    numbers_copy(it->move, it->residual, it->size + it->external);
    newton_solve(it->newton, it->move, base);
    free(base);
    measure_solve(it, &report);
    if (numbers_finite(it->prices, it->external))
        free(newton_ask(it, &(struct qp_order){.phase = QP_CONCAVE_SOLVE}, it->prices, &report));
    return report;
}

static bool is_concave(const struct interior *it)
{
    bool any = it->concave.rows > 0;
    for (size_t p = 0; it->parts && p < it->parts->count; p++)
        any |= it->parts->terms[p].is_concave != 0;
    return any;
}

double concave_follow(struct interior *it, bool leaves_rest)
{
    if (!is_concave(it))
        return 0;
    struct qp_order order = {.phase = QP_CONCAVE_ADVANCE};
    double first = 0, previous = INFINITY, convex = 0, concave = 0; /* of the direction */
    for (size_t step = 0; step < parameters.most_steps; step++) {
        struct qp_report report = step_and_solve(it, &order);
        double weight = report.energy / previous;
        first = fmax(first, report.energy);
        convex = report.energy + weight * weight * convex;
        concave = report.bend[0] + weight * (2 * report.bend[1] + weight * concave);
        order.weight = order.length = 0;
        if (!(report.energy > parameters.enough * first + 1e-30 && isfinite(convex + concave)))
            break;
        bool bends_up = convex - concave > parameters.flat * convex;
        order.weight = weight;
        order.length =
            bends_up ? report.energy / (convex - concave) : leaves_rest * parameters.endless;
        if (!bends_up)
            break;
        previous = report.energy;
    }
    order.phase = QP_CONCAVE_ROOM;
    take_step(it, &order);
    struct qp_report report = {.steepest = crowding(it)};
    free(newton_ask(it, &order, NULL, &report));
    return report.steepest < 1e100 ? 1 / fmax(report.steepest, 1) : 0;
}
