/* A block's terms in judging a step, and what it does once the step is accepted or not. */
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/block/state.h"

/* Equation 6. */
static double merit(const struct block *block, const struct sample *sample)
{
    double sum = sample->outputs.values[0];
    for (size_t k = first_constraint(block); k < block->outputs; k++)
        sum += block->weight[k] * violation_of(block, k, sample->outputs.values[k]);
    return sum;
}

/* What the merit would regain if the active rows were put right, to first order. */
static void compare_rows(const struct block *block, struct block_report *report)
{
    const double *outputs = block->trial.outputs.values;
    for (size_t k = first_constraint(block); k < block->outputs; k++) {
        double planned = linear_value(block, k, block->step);
        double excess = violation_of(block, k, outputs[k]) - violation_of(block, k, planned);
        report->sum.correction +=
            block->weight[k] * excess - block->multiplier[k] * (outputs[k] - planned);
        report->sum.merit_noise += block->weight[k] * survey_noise(block, &block->current, k);
    }
}

/* How far the variables moved whose slopes have changed much. */
static double bent_reach(const struct block *block)
{
    double *change = numbers_create(block->variables), reach = 0;
    for (size_t k = 0; k < block->outputs; k++) {
        sparse_row_add(&block->trial.jacobian, k, block->multiplier[k], change);
        sparse_row_add(&block->current.jacobian, k, -block->multiplier[k], change);
    }
    for (size_t j = 0; j < block->variables; j++)
        change[j] *= block->size[j];
    double much = 0.01 * numbers_largest(change, block->variables);
    for (size_t j = 0; j < block->variables; j++)
        if (fabs(change[j]) > much)
            reach = fmax(reach, fabs(block->step[j]) / block->size[j]);
    free(change);
    return reach;
}

void block_compare(struct block *block, const union block_order *order, const double *in,
                   struct block_report *report, double *out)
{
    (void)order, (void)in;
    const struct sample *trial = &block->trial;
    report->most.failed = trial->outputs.count == 0;
    report->most.measured = block->role != BLOCK_TIED && block->measured.count > 0;
    if (!trial->outputs.count && block->current.outputs.count)
        trial = &block->current;
    for (size_t q = 0; trial->outputs.count && q < block->quantities; q++)
        out[q * SURVEY_WIDTH + SURVEY_VALUE] = trial->outputs.values[1 + q];
    if (report->most.failed != 0 || !block->current.outputs.count)
        return;
    report->sum.gain = merit(block, &block->current) - merit(block, trial);
    if (block->fallback.outputs.count)
        report->sum.gain_on_fallback = merit(block, &block->fallback) - merit(block, trial);
    report->sum.merit_noise = survey_noise(block, &block->current, 0);
    compare_rows(block, report);
    report->most.reach = bent_reach(block);
}

void block_learn(struct block *block, const union block_order *order, const double *in,
                 struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    if (!block->trial.outputs.count)
        return;
    block->kept.is_probed = 0;
    history_add(block, &block->trial, history_depth(block), order->learn.is_kinked != 0);
    if (order->learn.is_kinked != 0)
        bundle_keep(block, order->learn.is_taken != 0 ? &block->current : &block->trial);
}

static void shrink(const struct block *block, double factor, double *radius)
{
    double reach = survey_reach(block, block->step);
    for (size_t j = 0; j < block->variables && reach > 0; j++)
        radius[j] = fmax(fmin(radius[j], factor * reach), block_parameters.least_radius);
}

/* The limits that the step strained. The rest follow up to its reach: where rows tie the variables
 * together, each would otherwise hold the step back in turn. */
static void grow(struct block *block)
{
    double reach = survey_reach(block, block->step);
    for (size_t j = 0; j < block->variables; j++) {
        double move = fabs(block->step[j]), *radius = &block->radius[j];
        double wanted = move > move_limit(block, j, *radius, block->step[j] < 0) / 2
                            ? 2 * move / block->size[j]
                            : fmin(2 * *radius, reach);
        *radius = fmin(fmax(*radius, wanted), block_parameters.most_radius);
    }
}

/* Equation 10. */
void block_limit(struct block *block, const union block_order *order, const double *in,
                 struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    if (order->limit.shrinkage > 0)
        shrink(block, order->limit.shrinkage, block->radius);
    else
        grow(block);
}

/* Holding back half the variables lets the others slide along the edge of a region that fails. The
 * same half is held until that proves wrong; then the rest, then a new draw. Test:
 * sqp::the_search_slides_along_a_region_that_fails. */
void block_retreat(struct block *block, const union block_order *order, const double *in,
                   struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    if (block->trial.outputs.count && order->retreat.all == 0)
        return;
    if (!(order->retreat.suspects >= 1) || block->variables < 2) {
        shrink(block, order->retreat.shrinkage, block->radius);
        return;
    }
    uint64_t choice = (uint64_t)fmin(order->retreat.suspects - 1, 1e15), random = choice / 2;
    for (size_t j = 0; j < block->variables; j++) {
        uint64_t half = choice < 2 ? j : random_next(&random) >> 32;
        double move = fabs(block->step[j]) / block->size[j];
        if ((half + choice) % 2 == 0 && move > 0)
            block->radius[j] =
                fmax(fmin(block->radius[j], 0.15 * move), block_parameters.least_radius);
    }
}

static void move_to(struct block *block, struct sample *sample)
{
    sample_clear(&block->current);
    block->current = *sample;
    *sample = (struct sample){0};
    survey_take_sizes(block);
    survey_update_sizes(block);
}

void block_adopt(struct block *block, const union block_order *order, const double *in,
                 struct block_report *report, double *out)
{
    (void)order, (void)in, (void)report, (void)out;
    if (block->trial.outputs.count)
        move_to(block, &block->trial);
}

void block_watch(struct block *block, const union block_order *order, const double *in,
                 struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    if (order->watch.action == WATCHDOG_START) {
        sample_copy(&block->fallback, &block->current);
        numbers_copy(block->safe_radius, block->radius, block->variables);
        shrink(block, order->watch.shrinkage, block->safe_radius);
        return;
    }
    if (order->watch.action == WATCHDOG_RETURN && block->fallback.outputs.count) {
        vector_clear(&block->measured);
        move_to(block, &block->fallback);
        numbers_copy(block->radius, block->safe_radius, block->variables);
    }
    sample_clear(&block->fallback);
}

/* The trust region and the bundle, and on request more. */
void block_forget(struct block *block, const union block_order *order, const double *in,
                  struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    if (order->forget.sets_aside != 0)
        history_set_aside(block);
    if (order->forget.takes_back != 0)
        history_take_back(block);
    if (order->forget.curvature != 0)
        history_forget(block);
    if (order->forget.keeps_limits != 0)
        return;
    numbers_fill(block->radius, block_parameters.first_radius, block->variables);
    numbers_fill(block->stamps, 0, BUNDLE_SAMPLES);
    numbers_fill(block->neglect, 0, block->outputs);
    if (order->forget.multipliers != 0) {
        numbers_fill(block->multiplier, 0, block->outputs);
        numbers_fill(block->weight, 0, block->outputs);
    }
}
