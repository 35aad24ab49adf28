/* A block's dealings with its model: where to evaluate, and taking in what comes back. */
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/block/state.h"

static double stepped(const struct block *block, size_t j, double share)
{
    double value = block->current.point.values[j], step = share * block->step[j];
    if (step <= block->lower[j] - value)
        return block->lower[j];
    return step >= block->upper[j] - value
               ? block->upper[j]
               : number_clamp(value + step, block->lower[j], block->upper[j]);
}

static void choose_target(struct block *block, const union block_order *order, double *target)
{
    size_t n = block->variables;
    uint64_t random = (uint64_t)number_clamp(order->aim.seed, 0, 1e15);
    bool is_probe =
        order->aim.probe >= 1 && order->aim.probe * (double)n <= (double)block->proposals.count;
    for (size_t j = 0; j < n; j++) {
        target[j] = is_probe ? block->proposals.values[((size_t)order->aim.probe - 1) * n + j]
                             : stepped(block, j, order->aim.share);
        if (order->aim.spread > 0)
            target[j] = random_move(&random, target[j], order->aim.spread * block->size[j],
                                    block->lower[j], block->upper[j]);
    }
}

void block_aim(struct block *block, const union block_order *order, const double *in,
               struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    struct linearize_request *wanted = &block->wanted;
    linearize_request_clear(wanted);
    bool sharpens = order->aim.precise != 0 && block->kept.is_precise == 0;
    block->kept.is_precise = block->kept.is_precise != 0 || sharpens;
    wanted->precise = block->kept.is_precise != 0;
    wanted->audit = order->aim.audit != 0;
    wanted->measure = order->aim.measure != 0 || order->aim.stays != 0;
    sample_clear(&block->trial);
    vector_clear(&block->measured);
    if (!block->current.outputs.count || order->aim.stays != 0 || block->role == BLOCK_TIED) {
        wanted->measure = true;
        return;
    }
    double *target = vector_reset(&wanted->point, block->variables);
    choose_target(block, order, target);
    bool moves = wanted->measure || wanted->audit || sharpens;
    for (size_t j = 0; j < block->variables; j++)
        moves |= target[j] != block->current.point.values[j];
    if (!moves)
        sample_copy(&block->trial, &block->current);
}

void block_propose(struct block *block, const union block_order *order, const double *in,
                   struct block_report *report, double *out)
{
    (void)in, (void)report, (void)out;
    if (block->wanted.probes.count >= BLOCK_PROBES * block->variables)
        return;
    double *point = vector_append(&block->wanted.probes, NULL, block->variables);
    for (size_t j = 0; j < block->variables; j++)
        point[j] = stepped(block, j, order->propose.share);
}

static size_t probes_wanted(const struct block *block)
{
    return block->variables ? block->wanted.probes.count / block->variables : 0;
}

bool block_request(const struct block *block, enum block_op op, bool one_by_one,
                   struct linearize_request *request)
{
    const struct linearize_request *wanted = &block->wanted;
    size_t n = block->variables;
    if (op == BLOCK_COMPARE ? block->trial.outputs.count > 0
                            : block->probe_count >= probes_wanted(block))
        return false;
    *request = (struct linearize_request){.precise = wanted->precise};
    if (op == BLOCK_COMPARE) {
        request->measure = wanted->measure || !block->outputs;
        request->audit = wanted->audit;
        vector_assign(&request->point, wanted->point.values, wanted->point.count);
    } else if (one_by_one) {
        vector_assign(&request->point, wanted->probes.values + block->probe_count * n, n);
    } else {
        request->probe_slopes = wanted->probe_slopes;
        vector_assign(&request->probes, wanted->probes.values, wanted->probes.count);
    }
    return true;
}

static bool check_jacobian(const struct sparse *matrix, size_t rows, size_t columns,
                           struct error *error)
{
    if (matrix->rows != rows)
        return error_set(error, "its Jacobian has %zu rows, not %zu", matrix->rows, rows);
    size_t *last_row = memory_array(columns, sizeof *last_row);
    bool fit = true;
    for (size_t row = 0; fit && row < matrix->rows; row++)
        for (size_t k = matrix->start[row]; fit && k < matrix->start[row + 1]; k++) {
            fit = matrix->column[k] < columns && last_row[matrix->column[k]] != row + 1;
            if (fit)
                last_row[matrix->column[k]] = row + 1;
        }
    free(last_row);
    if (!fit)
        return error_set(error, "its Jacobian repeats a column, or has one with no variable");
    return numbers_finite(matrix->value, matrix->entries) ||
           error_set(error, "its derivatives are not finite");
}

static bool is_absent_or(const struct vector *vector, size_t count)
{
    return vector->count == 0 || vector->count == count;
}

static bool check_probes(const struct block *block, const struct linearize_request *request,
                         const struct linearization *reply, struct error *error)
{
    if (reply->probe_count != probes_wanted(block))
        return error_set(error, "it has %zu probes, not %zu", reply->probe_count,
                         probes_wanted(block));
    for (size_t i = 0; i < reply->probe_count; i++) {
        const struct sample *probe = &reply->probes[i];
        if (!is_absent_or(&probe->outputs, block->outputs) ||
            !is_absent_or(&probe->noise, block->outputs) ||
            (probe->outputs.count && probe->point.count != block->variables))
            return error_set(error, "a probe has the wrong number of variables or outputs");
        size_t rows = probe->outputs.count && request->probe_slopes ? block->outputs : 0;
        if (!check_jacobian(&probe->jacobian, rows, block->variables, error))
            return false;
    }
    return true;
}

bool block_check(const struct block *block, const struct linearize_request *request,
                 size_t quantities, const struct linearization *reply, struct error *error)
{
    if (request->probes.count)
        return check_probes(block, request, reply, error);
    size_t n = reply->point.count, outputs = 1 + quantities + reply->constraints.count;
    if (block->outputs && (n != block->variables || outputs != block->outputs))
        return error_set(error, "its numbers of variables and constraints changed during the run");
    if (reply->lower.count != n || reply->upper.count != n || !is_absent_or(&reply->guessed, n) ||
        !is_absent_or(&reply->size, n) || reply->unit.count != reply->size.count)
        return error_set(error, "its bounds or sizes do not match its %zu variables", n);
    if (reply->equality_count > reply->constraints.count || reply->probe_count ||
        !is_absent_or(&reply->noise, outputs))
        return error_set(error, "its equalities, probes or noise do not match its outputs");
    for (size_t j = 0; j < n; j++) {
        double value = reply->point.values[j];
        if (!(reply->lower.values[j] <= value && value <= reply->upper.values[j]))
            return error_set(error, "its point lies outside its bounds");
        if (reply->size.count && !(reply->size.values[j] > 0 && reply->unit.values[j] > 0))
            return error_set(error, "it has a size that is not above zero");
    }
    return check_jacobian(&reply->jacobian, outputs, n, error);
}

/* A worker that cannot measure sizes has scaled its variables by the start's. */
static void take_measures(struct block *block, const struct linearization *reply)
{
    size_t n = block->variables;
    double *size = vector_reset(&block->measured, 3 * n), *guessed = size + n, *unit = guessed + n;
    numbers_copy(block->lower, reply->lower.values, n);
    numbers_copy(block->upper, reply->upper.values, n);
    for (size_t j = 0; j < n; j++) {
        size[j] = reply->size.count ? reply->size.values[j]
                                    : fmin(fmax(fabs(reply->point.values[j]), 0.1),
                                           block->upper[j] - block->lower[j]);
        size[j] = size[j] > 0 ? size[j] : 1;
        guessed[j] = reply->guessed.count && reply->guessed.values[j] != 0;
        unit[j] = reply->size.count ? reply->unit.values[j] : 1;
    }
}

/* Differences of values with a noise n have an error near n^(1/2) if forward, and n^(2/3) if
 * central, as they are once there is real noise. */
static void infer_noise(struct sample *sample, bool is_precise)
{
    double error = fmin(sample->error, 0.01);
    double level = error * (is_precise || error > 1e-5 ? sqrt(error) / 2 : error / 4);
    double *noise = vector_reset(&sample->noise, sample->outputs.count);
    for (size_t k = 0; k < sample->outputs.count; k++)
        noise[k] = level * fmax(fabs(sample->outputs.values[k]),
                                sparse_row_largest(&sample->jacobian, k, sample->point.values));
}

void block_receive(struct block *block, enum block_op op, const struct linearization *reply,
                   double objective, const struct vector *quantities, double error)
{
    if (reply && reply->probe_count) {
        for (size_t i = 0; i < reply->probe_count; i++)
            sample_copy(&block->probes[block->probe_count++], &reply->probes[i]);
        return;
    }
    struct sample *sample =
        op == BLOCK_COMPARE ? &block->trial : &block->probes[block->probe_count++];
    sample_clear(sample);
    if (!reply)
        return;
    if (!block->outputs) {
        state_lay_out(block, reply->point.count, quantities->count, reply->constraints.count);
        block->equalities = reply->equality_count;
        block->wanted.measure = true;
    }
    sample_copy(sample, &(struct sample){reply->point, {0}, reply->jacobian, reply->noise, error});
    vector_append(&sample->outputs, &objective, 1);
    vector_append(&sample->outputs, quantities->values, quantities->count);
    vector_append(&sample->outputs, reply->constraints.values, reply->constraints.count);
    if (!sample->noise.count && error > 0)
        infer_noise(sample, block->wanted.precise);
    if (op == BLOCK_COMPARE && block->wanted.measure)
        take_measures(block, reply);
    for (size_t j = 0; j < block->variables; j++)
        sample->point.values[j] =
            number_clamp(sample->point.values[j], block->lower[j], block->upper[j]);
}
