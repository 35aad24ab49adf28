/* A block's part in the judge's trial: measuring curvature, and appraising points nearby. */
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/block/state.h"

/* Costs stand on the wire, so a failed probe's is finite. */
static const double FAILED = 1e300, USELESS = 1e200;
/* Of a violation over its row's scale: no multiplier tells what that costs. */
static const double FAR_OUTSIDE = 0.1;
/* How much one row must gain for what another loses. */
static const double TRADE = 10;

static void drop_probes(struct block *block)
{
    while (block->probe_count)
        sample_clear(&block->probes[--block->probe_count]);
    vector_clear(&block->wanted.probes);
    block->wanted.probe_slopes = false;
}

/* Of the variables to probe. */
static size_t choose_variables(const struct block *block, const union block_order *order,
                               size_t *chosen)
{
    size_t count = 0;
    for (size_t j = 0; j < block->variables; j++)
        if (order->bend.follows_step == 0 ||
            fabs(block->step[j]) > block_parameters.held * block->size[j])
            chosen[count++] = j;
    return count;
}

/* One along each variable if the budget allows, else along the step and in a few random directions.
 */
void block_bend(struct block *block, const union block_order *order, const double *in,
                struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    size_t n = block->variables, sides = order->bend.both_sides != 0 ? 2 : 1;
    size_t *chosen = memory_array(n, sizeof *chosen),
           loose = choose_variables(block, order, chosen);
    double error = block->current.error, cost = error > 0 ? (double)n + 1 : 1;
    double budget = block->role == BLOCK_TIED ? MOST_SECANTS : block_parameters.probe_budget;
    size_t count = (size_t)number_clamp(floor(budget / cost), 1, MOST_SECANTS);
    size_t few = error > 0 && sides == 1 ? 1 : history_depth(block) / 2;
    count = count >= loose ? loose : count < few ? count : few;
    double length = number_clamp(sqrt(error), block_parameters.probe_length, 0.2);
    double reach = survey_reach(block, block->step);
    const double *x = block->current.point.values;
    uint64_t random = 1;
    drop_probes(block);
    block->kept.is_paired = sides == 2;
    block->kept.is_sampled = count < loose;
    block->wanted.probe_slopes = true;
    for (size_t s = 0; s < count; s++) {
        double *point = vector_append(&block->wanted.probes, x, n);
        for (size_t c = count < loose ? 0 : s; c < (count < loose ? loose : s + 1); c++) {
            size_t j = chosen[c];
            double distance =
                fmax(length * block->size[j], block->size[j] > 0 ? 1e-13 * fabs(x[j]) : 0);
            point[j] = s == 0 && count < loose && order->bend.follows_step != 0
                           ? number_clamp(x[j] + length * block->step[j] / reach, block->lower[j],
                                          block->upper[j])
                           : random_move(&random, x[j], distance, block->lower[j], block->upper[j]);
        }
        if (sides == 2) {
            point = vector_append(&block->wanted.probes, NULL, n);
            for (size_t j = 0; j < n; j++)
                point[j] =
                    number_clamp(2 * x[j] - (point - n)[j], block->lower[j], block->upper[j]);
        }
    }
    free(chosen);
}

/* A smooth slope changes by as much on one side as it changes back on the other. */
static bool straddles_kink(const struct block *block, const struct sample *one,
                           const struct sample *other)
{
    const struct sparse *middle = &block->current.jacobian;
    double *dense = numbers_create(2 * block->variables), *offset = dense + block->variables;
    numbers_copy(offset, other->point.values, block->variables);
    numbers_add(offset, -1, block->current.point.values, block->variables);
    double distance = survey_reach(block, offset), error = block->current.error;
    struct sparse span = {0}, skew = {0};
    bool found = false;
    for (size_t k = 0; k < block->outputs && distance > 0 && !found; k++) {
        row_difference(&one->jacobian, &other->jacobian, k, 0, dense, &span);
        sparse_row_add(&span, k, -0.5, dense);
        row_difference(&one->jacobian, middle, k, 0, dense, &skew);
        numbers_fill(dense, 0, block->variables);
        double jump = sparse_row_largest(&span, k, block->size);
        double norm = sparse_row_largest(middle, k, block->size);
        found = is_kink(jump, norm, distance) && jump > 30 * error * norm &&
                sparse_row_largest(&skew, k, block->size) > 0.1 * jump;
    }
    sparse_clear(&span);
    sparse_clear(&skew);
    free(dense);
    return found;
}

void block_fit(struct block *block, const union block_order *order, const double *in,
               struct block_report *report, double *out)
{
    (void)order, (void)in, (void)out;
    size_t sides = block->kept.is_paired != 0 ? 2 : 1;
    history_forget(block);
    for (size_t s = 0; s + sides <= block->probe_count; s += sides) {
        const struct sample *one = &block->probes[s], *other = one + sides - 1;
        bool has_one = one->jacobian.rows > 0, has_other = other->jacobian.rows > 0;
        report->most.failed = fmax(report->most.failed, !has_one || !has_other);
        if (sides == 2 && has_one && has_other && straddles_kink(block, one, other)) {
            bundle_keep(block, one);
            bundle_keep(block, other);
            report->most.cuts = 1;
        } else if (has_one || has_other) {
            history_add(block, has_one ? one : other, MOST_SECANTS, false);
        }
    }
    block->kept.is_probed = 1;
    report->most.is_sampled = block->kept.is_sampled;
    drop_probes(block);
}

/* What a probe's constraint would cost to put right. Its multiplier gives that to first order; the
 * rest is a margin for the second, and a penalty that holds where there is no multiplier. */
static double row_cost(const struct block *block, size_t k, double value, const double *offset,
                       double level, bool is_hopeful)
{
    const struct sparse *jacobian = &block->current.jacobian;
    double scale = fmax(block->output_scale[k], sparse_row_largest(jacobian, k, offset));
    double noise = block_parameters.noise_margin * survey_noise(block, &block->current, k);
    double violation = fmax(violation_of(block, k, value) - noise, 0) / scale;
    if (violation > FAR_OUTSIDE)
        return USELESS;
    if (is_hopeful)
        return block->multiplier[k] * value;
    return block->multiplier[k] * value +
           fabs(block->multiplier[k] * value) * fmin(2, 2 * sqrt(fabs(value) / scale)) +
           10 * level * violation * violation;
}

/* What is left of the relief that was asked for. Giving up on one row for another is no relief. */
static double row_shortfall(const struct block *block, size_t k, double value, double relief)
{
    double before = violation_of(block, k, block->current.outputs.values[k]);
    double after = violation_of(block, k, value);
    double noise = block_parameters.noise_margin * survey_noise(block, &block->current, k);
    return (fmax(after - (1 - relief) * before, 0) + TRADE * fmax(after - before - noise, 0)) /
           block->output_scale[k];
}

static double probe_cost(const struct block *block, const union block_order *order,
                         const struct sample *probe, size_t number)
{
    bool is_hopeful = order->appraise.hopeful > 0 && (double)number >= order->appraise.hopeful;
    const double *before = block->current.outputs.values, *after = probe->outputs.values;
    double *offset = memory_copy(probe->point.values, block->variables, sizeof *offset);
    numbers_add(offset, -1, block->current.point.values, block->variables);
    double relief = order->appraise.relief, cost = relief > 0 ? 0 : after[0] - before[0];
    for (size_t k = first_constraint(block); k < block->outputs; k++)
        cost += relief > 0
                    ? row_shortfall(block, k, after[k], relief)
                    : row_cost(block, k, after[k], offset, order->appraise.level, is_hopeful);
    free(offset);
    return isfinite(cost) ? fmin(cost, FAILED) : FAILED;
}

void block_appraise(struct block *block, const union block_order *order, const double *in,
                    struct block_report *report, double *out)
{
    (void)in;
    for (size_t s = 0; s < BLOCK_PROBES; s++) {
        const struct sample *probe = s < block->probe_count ? &block->probes[s] : &block->current;
        report->sum.costs[s] =
            probe->outputs.count ? probe_cost(block, order, probe, s + 1) : FAILED;
        probe = probe->outputs.count ? probe : &block->current;
        for (size_t q = 0; q < block->quantities; q++)
            out[q * BLOCK_PROBES + s] = probe->outputs.values[1 + q];
    }
    vector_assign(&block->proposals, block->wanted.probes.values, block->wanted.probes.count);
    drop_probes(block);
}
