/* Mehrotra's predictor and corrector. Steps and multipliers both lie in boxes, so one set of
 * formulas serves both.
 *
 * An iteration takes one exchange with the parts, since they agree on no step length: each goes as
 * far as it can, and the next iteration mends what that leaves between them. */
#include "common/qp/interior.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/vector.h"
#include "common/qp/newton.h"

static const struct {
    double close_gap; /* below it, slow progress means that rounding has taken over */
    double snap;      /* a wall that holds and is this near is reached */
    /* Until the gap is firm, a row gives way under its multiplier, by `most_give` at most.
     * Otherwise a multiplier that is not unique would settle halfway to its far bound. */
    double softness, most_give;
    /* It is firm once such a multiplier is this share of the largest. Any later, and the rows would
     * jam as they close. */
    double firm_share, least_firm_gap, most_firm_gap;
    double proximity; /* a part's least stiffness, which bounds the rounding in its responses */
    double parts_rounding;           /* the residual that this leaves */
    double least_left;               /* of the gap, that a predictor is believed to leave */
    double centring, least_centring; /* with parts: over their last shortfall */
    /* After a jam it starts again where it stands, at this many times the gap. Test:
     * qp::a_warm_start_ends_at_the_optimum_whatever_is_guessed. */
    double short_step, lift;
    int most_iterations, most_stalls, most_jams;
} parameters = {.close_gap = 1e-9,
                .snap = 1e-8,
                .softness = 1e-9,
                .most_give = 1e-4,
                .firm_share = 0.02,
                .least_firm_gap = 1e-12,
                .most_firm_gap = 1e-7,
                .proximity = 1e-6,
                .parts_rounding = 1e-9,
                .least_left = 1e-3,
                .centring = 0.3,
                .least_centring = 1e-4,
                .short_step = 0.1,
                .lift = 100,
                .most_iterations = 120,
                .most_stalls = 4,
                .most_jams = 2};

void interior_init(struct interior *it, size_t ports)
{
    size_t count = it->size + it->external + ports;
    it->walls = 2 * it->bounded;
    double **by_unknown[] = {&it->diagonal, &it->constant,  &it->lower,  &it->upper,
                             &it->unknown,  &it->field,     &it->move,   &it->residual,
                             &it->image,    &it->direction, &it->change, &it->prices};
    double **by_wall[] = {&it->distance, &it->force, &it->target, &it->force_move};
    double *next = numbers_create(12 * count + 4 * it->walls);
    for (size_t k = 0; k < 12; k++, next += count)
        *by_unknown[k] = next;
    for (size_t k = 0; k < 4; k++, next += it->walls)
        *by_wall[k] = next;
}

void interior_clear(struct interior *it)
{
    newton_destroy(it->newton);
    sparse_clear(&it->matrix);
    sparse_clear(&it->ports);
    sparse_clear(&it->concave);
    free(it->diagonal);
    *it = (struct interior){0};
}

static double sign_of(const struct interior *it, size_t unknown)
{
    return unknown < it->columns ? 1 : -1;
}

/* How the distance to a wall changes with its unknown. */
static double inward(size_t wall)
{
    return wall % 2 ? -1 : 1;
}

static double softness(const struct interior *it, size_t row)
{
    return fmin(parameters.softness, parameters.most_give / it->upper[row]);
}

static void find_field(struct interior *it, const double *prices)
{
    for (size_t i = 0; i < it->size + it->external; i++)
        it->field[i] = it->constant[i] + it->diagonal[i] * it->unknown[i];
    for (size_t row = 0; row < it->matrix.rows; row++) {
        size_t i = it->columns + row;
        it->field[i] += sparse_row_dot(&it->matrix, row, it->unknown);
        sparse_row_add(&it->matrix, row, it->unknown[i], it->field);
    }
    for (size_t port = 0; prices && port < it->ports.rows; port++)
        sparse_row_add(&it->ports, port, prices[port], it->field);
    for (size_t i = it->columns; it->is_soft && i < it->bounded; i++)
        it->field[i] -= softness(it, i) * it->unknown[i];
}

/* From the guesses: an unknown keeps the farther from a wall, the less its field presses it there.
 */
static void start(struct interior *it, const struct qp_order *order, const double *prices)
{
    double gap = order->gap;
    if (!it->newton)
        it->newton = newton_create(it);
    for (size_t i = it->columns; i < it->bounded; i++)
        it->unknown[i] = number_clamp(order->weight * it->unknown[i], it->lower[i], it->upper[i]);
    find_field(it, prices);
    for (size_t i = 0; i < it->bounded; i++) {
        double lower = it->lower[i], upper = it->upper[i], margins[2];
        for (size_t side = 0; side < 2; side++) {
            double pressure = fmax(inward(side) * sign_of(it, i) * it->field[i], 0);
            margins[side] =
                fmin(order->weight != 0 ? gap / (pressure + sqrt(gap)) : gap, (upper - lower) / 2);
        }
        it->unknown[i] = number_clamp(it->unknown[i], lower + margins[0], upper - margins[1]);
        it->distance[2 * i] = fmax(margins[0], it->unknown[i] - lower);
        it->distance[2 * i + 1] = fmax(margins[1], upper - it->unknown[i]);
    }
    for (size_t wall = 0; wall < it->walls; wall++)
        it->force[wall] = gap / it->distance[wall];
}

/* Updates the field, and gives the largest residual relative to the forces. */
static double measure(struct interior *it, const double *prices)
{
    find_field(it, prices);
    double largest = 0, level = 1 + fmax(numbers_largest(it->unknown, it->size),
                                         numbers_largest(prices, it->ports.rows));
    for (size_t i = 0; i < it->size; i++) {
        double push = i < it->bounded ? it->force[2 * i] - it->force[2 * i + 1] : 0;
        double residual = fabs(sign_of(it, i) * it->field[i] - push);
        largest = fmax(largest, residual / (fabs(push) + (i < it->columns ? level : 1)));
    }
    return largest;
}

static void factor(struct interior *it, const double *responses)
{
    double *diagonal = it->move;
    numbers_copy(diagonal, it->diagonal, it->size);
    for (size_t wall = 0; wall < it->walls; wall++)
        diagonal[wall / 2] += sign_of(it, wall / 2) * it->force[wall] / it->distance[wall];
    for (size_t i = it->columns; i < it->bounded; i++)
        diagonal[i] -= softness(it, i) * (it->is_soft ? 1 : 0.01);
    for (size_t i = 0; it->ports.rows && i < it->columns; i++)
        diagonal[i] += parameters.proximity;
    newton_factor(it->newton, diagonal, responses);
}

/* The right side of Newton's step toward distance * force = gap + weight * the targets. */
static void right_side(const struct interior *it, double field, double gap, double weight,
                       double *side)
{
    for (size_t i = 0; i < it->size + it->external; i++)
        side[i] = i < it->size ? -field * it->field[i] : 0;
    for (size_t wall = 0; wall < it->walls; wall++)
        side[wall / 2] += sign_of(it, wall / 2) * inward(wall) * (gap + weight * it->target[wall]) /
                          it->distance[wall];
}

/* How soon a direction meets a wall, and how the gap changes along it. */
struct outlook {
    double steepest; /* one over the longest step */
    double linear, square;
};

/* Given the unknowns' move, finds the forces'. */
static struct outlook complete_direction(struct interior *it, double gap, double weight)
{
    struct outlook outlook = {.steepest = 1e-3};
    for (size_t wall = 0; wall < it->walls; wall++) {
        double move = inward(wall) * it->move[wall / 2], growth = move / it->distance[wall];
        double force_move = it->force_move[wall] =
            (gap + weight * it->target[wall]) / it->distance[wall] - it->force[wall] * (1 + growth);
        outlook.steepest = fmax(outlook.steepest, fmax(-growth, -force_move / it->force[wall]));
        outlook.linear +=
            (move * it->force[wall] + it->distance[wall] * force_move) / (double)it->walls;
        outlook.square += move * force_move / (double)it->walls;
    }
    if (!numbers_finite(it->move, it->size + it->external) ||
        !numbers_finite(it->force_move, it->walls))
        outlook.steepest = INFINITY;
    return outlook;
}

/* Takes the last direction's second-order term, and gives its weight in the next. After a short
 * step it would mislead. */
static double aim_corrector(struct interior *it, struct outlook outlook)
{
    for (size_t wall = 0; wall < it->walls; wall++)
        it->target[wall] = -inward(wall) * it->move[wall / 2] * it->force_move[wall];
    return outlook.steepest > 3 ? 1 / outlook.steepest : 1;
}

/* It is 0 if the direction is not finite. */
static double step_length(struct outlook outlook, double clearance)
{
    return outlook.steepest < 1e100 ? fmin(1, (1 - clearance) / outlook.steepest) : 0;
}

static void take_step(struct interior *it, double length)
{
    if (length == 0)
        return;
    numbers_add(it->unknown, length, it->move, it->size);
    numbers_add(it->force, length, it->force_move, it->walls);
    for (size_t wall = 0; wall < it->walls; wall++)
        it->distance[wall] += length * inward(wall) * it->move[wall / 2];
}

/* A multiplier that is not unique settles at the root of the gap over the softness. */
static double firm_gap(const struct interior *it)
{
    double most = 0;
    for (size_t i = it->columns; i < it->bounded; i++)
        most = fmax(most, softness(it, i) * pow(parameters.firm_share * it->unknown[i], 2));
    return most;
}

static double mean_gap(const struct interior *it)
{
    return it->walls ? numbers_dot(it->distance, it->force, it->walls) / (double)it->walls : 0;
}

static struct outlook part_direction(struct interior *it, double gap, double weight)
{
    right_side(it, 1, gap, weight, it->move);
    newton_solve_part(it->newton, it->move, it->prices);
    return complete_direction(it, gap, weight);
}

/* The whole has taken its step, which shows in the prices. The part follows as far as its own walls
 * allow. Its corrector comes too late to move the prices, so it must prove itself. */
static double follow(struct interior *it, const struct qp_order *order, const double *prices)
{
    for (size_t port = 0; port < it->ports.rows; port++)
        it->prices[port] = (prices[port] - it->prices[port]) / order->length;
    struct outlook plain = part_direction(it, order->gap, 0), outlook = plain;
    if (plain.steepest > 1)
        outlook = part_direction(it, order->gap, aim_corrector(it, plain));
    if (outlook.steepest > plain.steepest)
        outlook = part_direction(it, order->gap, 0);
    double length = fmin(order->length, step_length(outlook, order->clearance));
    take_step(it, length);
    return length;
}

void interior_answer(struct interior *it, const struct qp_order *order, const double *prices,
                     struct qp_report *report, double *responses)
{
    size_t ports = it->ports.rows;
    if (order->phase >= QP_CONCAVE_ADVANCE) {
        concave_answer(it, order, prices, report, responses);
        return;
    }
    if (order->phase == QP_START)
        start(it, order, prices);
    report->shortfall = 1 - (order->phase == QP_START ? 0.5 : follow(it, order, prices));
    numbers_copy(it->prices, prices, ports);
    it->is_soft = order->is_soft != 0;
    report->gap = mean_gap(it);
    report->energy = firm_gap(it);
    report->residual = measure(it, prices);
    factor(it, NULL);
    for (size_t port = 0; port < ports; port++)
        responses[port] = sparse_row_dot(&it->ports, port, it->unknown);
    right_side(it, 1, 0, 0, it->move);
    newton_base(it->newton, it->move, responses + ports);
    right_side(it, 0, 1, 0, it->move);
    newton_base(it->newton, it->move, responses + 2 * ports);
    newton_schur(it->newton, responses + 3 * ports);
}

/* Takes the `index`th list in each part's responses. */
static void gather(const struct interior *it, const double *responses, size_t index, double *to)
{
    for (size_t p = 0; it->parts && p < it->parts->count; p++) {
        size_t first = it->parts->first[p], ports = it->parts->first[p + 1] - first;
        numbers_copy(to + first, responses + index * ports, ports);
        responses += qp_response_count(QP_ADVANCE, ports);
    }
}

/* Takes the step and factors. Fills the ports' moves for no gap, then for each unit of it. */
static struct qp_report advance(struct interior *it, const struct qp_order *order, double *bases)
{
    if (order->phase == QP_START)
        start(it, order, NULL);
    else
        take_step(it, order->length);
    it->is_soft = order->is_soft != 0;
    struct qp_report report = {.gap = mean_gap(it), .energy = firm_gap(it)};
    if (it->external)
        find_field(it, NULL);
    double *responses = newton_ask(it, order, it->field + it->size, &report);
    gather(it, responses, 0, it->unknown + it->size);
    gather(it, responses, 1, bases);
    gather(it, responses, 2, bases + it->external);
    report.residual = fmax(report.residual, measure(it, NULL));
    factor(it, responses);
    free(responses);
    return report;
}

static struct outlook whole_direction(struct interior *it, double gap, double weight,
                                      const double *base)
{
    right_side(it, 1, gap, weight, it->move);
    newton_solve(it->newton, it->move, base);
    return complete_direction(it, gap, weight);
}

/* The predictor sees only the whole's walls. Of the parts' there is how far their last steps fell
 * short. */
static struct qp_order predict_and_correct(struct interior *it, const struct qp_report *report,
                                           bool is_cautious, double *bases)
{
    struct outlook outlook = whole_direction(it, 0, 0, bases);
    double weight = aim_corrector(it, outlook), reach = fmin(1, 1 / outlook.steepest);
    double left =
        it->walls ? 1 + reach * (outlook.linear + reach * outlook.square) / mean_gap(it) : 0;
    left = number_clamp(left, parameters.least_left, 1);
    double centring = fmax(
        left * left * left,
        it->parts ? fmax(parameters.centring * report->shortfall, parameters.least_centring) : 0);
    struct qp_order order = {
        .phase = QP_ADVANCE,
        .gap = report->gap * fmax(centring, is_cautious ? 0.2 : 0),
        .clearance = is_cautious ? 0.1 : number_clamp(it->parts ? centring : left, 1e-5, 0.005)};
    numbers_add(bases, order.gap, bases + it->external, it->external);
    if (reach > 1e-100 && isfinite(order.gap))
        order.length = step_length(whole_direction(it, order.gap, is_cautious ? 0 : weight, bases),
                                   order.clearance);
    return order;
}

/* Short steps that leave a residual far above the gap show that the walls have closed in too soon.
 */
static int count_jams(int jams, const struct qp_order *order, const struct qp_report *report)
{
    double length = order->phase == QP_START ? 1 : fmin(order->length, 1 - report->shortfall);
    bool is_open = report->residual > number_clamp(report->gap, parameters.close_gap, 0.01);
    return is_open && length < 0.5 ? jams + (length < parameters.short_step) : 0;
}

double interior_solve(struct interior *it, struct qp_order order, struct qp_options options)
{
    double *bases = numbers_create(2 * it->external), previous = INFINITY;
    double enough = fmax(1e5 * options.accuracy, it->parts ? parameters.parts_rounding : 0);
    for (int iteration = 0, stalls = 0, jams = 0;; iteration++) {
        struct qp_report report = advance(it, &order, bases);
        double gap = report.gap;
        bool is_final = gap < options.accuracy;
        jams = count_jams(jams, &order, &report);
        if (jams == parameters.most_jams && iteration < parameters.most_iterations) {
            order = (struct qp_order){.phase = QP_START,
                                      .gap = parameters.lift * gap,
                                      .weight = 1,
                                      .is_soft = it->is_soft};
            previous = INFINITY;
            stalls = 0;
            continue;
        }
        stalls += !jams && gap < parameters.close_gap && (gap > 0.7 * previous || is_final);
        if ((is_final && report.residual < enough) || !(gap > 0) || report.shortfall == 1 ||
            stalls > parameters.most_stalls || iteration >= parameters.most_iterations)
            break;
        order = predict_and_correct(it, &report, gap > 0.95 * previous && iteration % 2, bases);
        order.is_soft =
            it->is_soft && !stalls &&
            gap > number_clamp(report.energy, parameters.least_firm_gap, parameters.most_firm_gap);
        if (order.length == 0)
            break;
        previous = gap;
    }
    free(bases);
    return concave_follow(it, options.leaves_rest);
}

void interior_finish(struct interior *it, double length)
{
    for (size_t i = 0; i < it->bounded; i++)
        it->unknown[i] = number_clamp(it->unknown[i] + (length > 0 ? length * it->change[i] : 0),
                                      it->lower[i], it->upper[i]);
    for (size_t wall = 0; wall < it->walls; wall++)
        if (interior_holds(it, wall) && it->distance[wall] < parameters.snap)
            it->unknown[wall / 2] = (wall % 2 ? it->upper : it->lower)[wall / 2];
}
