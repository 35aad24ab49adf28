/* A block's memory. */
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/block/state.h"

enum { VARIABLE_LISTS = 12, OUTPUT_LISTS = 5 };

struct block *block_create(enum block_role role)
{
    struct block *block = memory_array(1, sizeof *block);
    block->role = role;
    return block;
}

size_t state_list_size(const struct block *block)
{
    return VARIABLE_LISTS * block->variables + OUTPUT_LISTS * block->outputs;
}

void state_lay_out(struct block *block, size_t variables, size_t quantities, size_t constraints)
{
    block->variables = variables;
    block->quantities = quantities;
    block->outputs = 1 + quantities + constraints;
    double **by_variable[VARIABLE_LISTS] = {&block->lower,       &block->upper, &block->origin,
                                            &block->scale,       &block->unit,  &block->guessed,
                                            &block->size,        &block->step,  &block->radius,
                                            &block->safe_radius, &block->shake, &block->stiffness};
    double **by_output[OUTPUT_LISTS] = {&block->multiplier, &block->weight, &block->output_scale,
                                        &block->neglect, &block->last_neglect};
    double *next = numbers_create(state_list_size(block));
    for (size_t k = 0; k < VARIABLE_LISTS; k++, next += variables)
        *by_variable[k] = next;
    for (size_t k = 0; k < OUTPUT_LISTS; k++, next += block->outputs)
        *by_output[k] = next;
    numbers_fill(block->radius, block_parameters.first_radius, variables);
}

void state_clear(struct block *block)
{
    free(block->lower);
    sample_clear(&block->current);
    sample_clear(&block->trial);
    sample_clear(&block->fallback);
    for (size_t i = 0; i < COUNT_OF(block->probes); i++)
        sample_clear(&block->probes[i]);
    for (size_t i = 0; i < BUNDLE_SAMPLES; i++)
        sample_clear(&block->bundle[i]);
    history_take_back(block);
    history_forget(block);
    linearize_request_clear(&block->wanted);
    vector_clear(&block->measured);
    vector_clear(&block->proposals);
    vector_clear(&block->solution);
    qp_part_destroy(block->part);
    qp_clear(&block->qp);
    free(block->cuts);
    sparse_clear(&block->cut_slopes);
    *block = (struct block){.role = block->role};
}

void block_destroy(struct block *block)
{
    if (block)
        state_clear(block);
    free(block);
}

const struct qp *block_qp(struct block *block, double **step, double **multipliers)
{
    *step = block->solution.values;
    *multipliers = block->solution.values + block->qp.size;
    return &block->qp;
}

size_t block_variables(const struct block *block)
{
    return block->variables;
}

const struct sample *block_sample(const struct block *block)
{
    return &block->current;
}

size_t block_constraints(const struct block *block)
{
    return block->outputs ? block->outputs - first_constraint(block) : 0;
}

double *block_multipliers(struct block *block)
{
    return block->multiplier + first_constraint(block);
}

double block_scale(const struct block *block, size_t constraint)
{
    return block->output_scale[first_constraint(block) + constraint];
}
