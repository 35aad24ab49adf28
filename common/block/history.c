/* The last steps, with the change of every output's derivatives along each. Keeping the outputs
 * apart lets the Lagrangian's curvature be built anew with the latest multipliers. */
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/block/curvature.h"
#include "common/block/state.h"

enum { SPARE_SECANTS = 3, LEAST_DEPTH = 4 };

bool is_kink(double change, double norm, double distance)
{
    return change > fmax(1e-3, 10 * distance) * fmax(norm, change);
}

void row_difference(const struct sparse *before, const struct sparse *after, size_t row,
                    double error, double *dense, struct sparse *to)
{
    sparse_row_add(after, row, 1, dense);
    sparse_row_add(before, row, -1, dense);
    for (int side = 0; side < 2; side++) {
        const struct sparse *matrix = side ? after : before;
        for (size_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
            size_t j = matrix->column[k];
            if (fabs(dense[j]) > error * fabs(matrix->value[k]))
                sparse_add(to, j, dense[j]);
            dense[j] = 0;
        }
    }
    sparse_end_row(to);
}

/* Noise spoils all slopes of an output alike, however small they are. */
static void drop_noise(const struct block *block, size_t output, double error,
                       struct sparse *changes)
{
    double unsure = 2 * block->current.noise.values[output] / sqrt(error);
    for (size_t e = changes->start[output]; e < changes->start[output + 1]; e++)
        if (fabs(changes->value[e]) * block->size[changes->column[e]] < 3 * unsure)
            changes->value[e] = 0;
}

static void secant_clear(struct secant *secant)
{
    vector_clear(&secant->step);
    sparse_clear(&secant->changes);
}

size_t history_depth(const struct block *block)
{
    size_t affordable =
        block_parameters.most_entries / (block->current.jacobian.entries + block->variables + 1);
    return (size_t)number_clamp(
        fmin((double)(block->variables + SPARE_SECANTS), (double)affordable), LEAST_DEPTH,
        (double)block_parameters.most_history);
}

void history_add(struct block *block, const struct sample *other, size_t depth, bool skips_kinks)
{
    const struct sample *current = &block->current;
    struct secant secant = {0};
    vector_assign(&secant.step, other->point.values, block->variables);
    numbers_add(secant.step.values, -1, current->point.values, block->variables);
    double distance = survey_reach(block, secant.step.values);
    double error = fmax(current->error, other->error), *dense = numbers_create(block->variables);
    /* Along a shorter step, the change of a slope is mostly its error. */
    bool is_useful = distance > error + 1e-13;
    for (size_t k = 0; is_useful && k < block->outputs; k++) {
        row_difference(&current->jacobian, &other->jacobian, k, error / 2 + 1e-15, dense,
                       &secant.changes);
        if (current->noise.count && error > 0)
            drop_noise(block, k, error, &secant.changes);
        is_useful = !skips_kinks ||
                    !is_kink(sparse_row_largest(&secant.changes, k, block->size),
                             sparse_row_largest(&current->jacobian, k, block->size), distance);
    }
    free(dense);
    if (!is_useful) {
        secant_clear(&secant);
        return;
    }
    while (block->secant_count >= depth) {
        secant_clear(&block->secants[0]);
        memmove(block->secants, block->secants + 1, --block->secant_count * sizeof secant);
    }
    block->secants[block->secant_count++] = secant;
    memset(block->secants + block->secant_count, 0,
           (MOST_SECANTS - block->secant_count) * sizeof secant);
}

void history_forget(struct block *block)
{
    while (block->secant_count)
        secant_clear(&block->secants[--block->secant_count]);
    block->kept.is_probed = 0;
}

void history_set_aside(struct block *block)
{
    if (block->kept.is_probed != 0 || block->role == BLOCK_TIED)
        return;
    while (block->aside_count)
        secant_clear(&block->aside[--block->aside_count]);
    memcpy(block->aside, block->secants, sizeof block->aside);
    memset(block->secants, 0, sizeof block->secants);
    block->aside_count = block->secant_count;
    block->secant_count = 0;
}

/* A trial's probes are better, if it could afford one for each variable. */
void history_take_back(struct block *block)
{
    if (block->secant_count < block->variables && block->secant_count < block->aside_count) {
        history_forget(block);
        memcpy(block->secants, block->aside, sizeof block->aside);
        memset(block->aside, 0, sizeof block->aside);
        block->secant_count = block->aside_count;
        block->aside_count = 0;
    }
    while (block->aside_count)
        secant_clear(&block->aside[--block->aside_count]);
}

/* Lists the variables by which the Lagrangian's slopes have changed, and gives their number.
 * `place` gets each one's place in that list, from 1. */
static size_t find_curved(const struct block *block, size_t *columns, size_t *place)
{
    for (size_t s = 0; s < block->secant_count; s++) {
        const struct sparse *changes = &block->secants[s].changes;
        for (size_t k = 0; k < block->outputs; k++)
            for (size_t e = changes->start[k]; e < changes->start[k + 1]; e++)
                place[changes->column[e]] |= block->multiplier[k] * changes->value[e] != 0;
    }
    size_t count = 0;
    for (size_t j = 0; j < block->variables; j++) {
        columns[count] = j;
        place[j] = place[j] && block->size[j] > 0 ? ++count : 0;
    }
    return count;
}

/* Gives the number of functions: one for each output with a multiplier, or one for their sum. */
static size_t gather_changes(const struct block *block, const size_t *place, size_t size,
                             struct vector *all)
{
    size_t functions = 0, room = block->secant_count * size;
    for (size_t k = 0; k < block->outputs; k++)
        functions += block->multiplier[k] != 0;
    functions = size <= CURVATURE_FEW ? functions : 1;
    double *next = vector_reset(all, functions * room);
    for (size_t k = 0; k < block->outputs; k++) {
        if (block->multiplier[k] == 0)
            continue;
        for (size_t s = 0; s < block->secant_count; s++) {
            const struct sparse *changes = &block->secants[s].changes;
            for (size_t e = changes->start[k]; e < changes->start[k + 1]; e++)
                if (place[changes->column[e]])
                    next[s * size + place[changes->column[e]] - 1] +=
                        block->multiplier[k] * changes->value[e];
        }
        next += functions > 1 ? room : 0;
    }
    return functions;
}

void history_curvature(struct block *block, struct hessian *hessian)
{
    size_t n = block->variables, count = block->secant_count;
    size_t *columns = memory_array(2 * n, sizeof *columns), *place = columns + n;
    size_t size = find_curved(block, columns, place);
    struct vector changes = {0};
    size_t functions = gather_changes(block, place, size, &changes);
    double *sizes = numbers_create((count + 1) * size), *steps = sizes + size;
    for (size_t i = 0; i < size; i++) {
        sizes[i] = block->size[columns[i]];
        for (size_t s = 0; s < count; s++)
            steps[s * size + i] = block->secants[s].step.values[columns[i]];
    }
    double fading = block->kept.is_probed != 0 ? 1 : block_parameters.fading;
    numbers_fill(block->stiffness, 0, n);
    curvature_fit(
        &(struct secants){size, count, functions, steps, changes.values, sizes, columns, fading},
        hessian, block->stiffness);
    vector_clear(&changes);
    free(sizes);
    free(columns);
}
