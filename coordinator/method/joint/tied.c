/* The models of the two tied blocks, which the coordinator evaluates itself. */
#include <math.h>
#include <stdlib.h>

#include "coordinator/method/joint/state.h"

static void linearize_links(const struct problem *problem, const double *values,
                            struct linearization *result)
{
    vector_assign(&result->point, values, problem->size);
    problem_gaps(problem, values, vector_reset(&result->constraints, problem->gap_count));
    result->equality_count = problem->gap_count;
    sparse_end_row(&result->jacobian);
    for (size_t p = 0; p < problem->pair_count; p++) {
        const struct pair *pair = &problem->pairs[p];
        for (size_t k = 0; k < pair->target->size; k++) {
            sparse_add(&result->jacobian, pair->target->offset + k, 1);
            sparse_add(&result->jacobian, pair->response->offset + k, -pair->conversion.factor);
            sparse_end_row(&result->jacobian);
        }
    }
}

/* False outside the formulas' domain. */
static bool linearize_formulas(struct system *system, const double *variables, double *objective,
                               struct linearization *result)
{
    const struct nlp *nlp = &system->program;
    struct iterate iterate;
    iterate_init(&iterate, nlp);
    numbers_copy(iterate.values, variables, system->count);
    bool is_finite = nlp_differentiate(nlp, &iterate) == POINT_DONE;
    size_t *order = nlp_equalities_first(nlp, &result->equality_count);
    double *constraints = vector_reset(&result->constraints, nlp->constraint_count);
    vector_assign(&result->point, variables, system->count);
    *objective = iterate.values[nlp->objective];
    sparse_append(&result->jacobian, &iterate.jacobian, nlp->objective, is_finite, 0);
    for (size_t k = 0; is_finite && k < nlp->constraint_count; k++) {
        size_t row = nlp->objective + 1 + order[k], first = result->jacobian.entries;
        double sign = relation_sign(nlp->relations[order[k]]);
        constraints[k] = sign * iterate.values[row];
        sparse_append(&result->jacobian, &iterate.jacobian, row, 1, 0);
        for (size_t e = first; e < result->jacobian.entries; e++)
            result->jacobian.value[e] *= sign;
    }
    free(order);
    iterate_clear(&iterate);
    return is_finite;
}

/* `variables` are the block's own. */
static void evaluate(struct joint *joint, size_t block, enum block_op op, const double *variables)
{
    struct linearization result = {0};
    double objective = 0;
    bool is_finite = true;
    if (block == joint->links)
        linearize_links(joint->problem, variables, &result);
    else
        is_finite = linearize_formulas(&joint->system, variables, &objective, &result);
    vector_assign(&result.lower, joint->system.lower, result.point.count);
    vector_assign(&result.upper, joint->system.upper, result.point.count);
    block_receive(joint->blocks[block], op, is_finite ? &result : NULL, objective,
                  &(struct vector){0}, 0);
    linearization_clear(&result);
}

void tied_evaluate(struct joint *joint, size_t block, enum block_op op, const double *values)
{
    double *variables = numbers_create(joint->system.count);
    system_gather(&joint->system, values, variables);
    evaluate(joint, block, op, block == joint->links ? values : variables);
    free(variables);
}

/* It costs no analysis. */
void tied_measure_curvature(struct joint *joint, bool both_sides)
{
    struct block *block = joint->blocks[joint->formulas];
    struct block_report unused;
    struct linearize_request request = {0};
    block_call(block, BLOCK_BEND, &(union block_order){.bend.both_sides = both_sides}, NULL,
               &unused, NULL);
    block_request(block, BLOCK_FIT, false, &request);
    for (size_t at = 0; at < request.probes.count; at += joint->system.count)
        evaluate(joint, joint->formulas, BLOCK_FIT, request.probes.values + at);
    block_call(block, BLOCK_FIT, &(union block_order){0}, NULL, &joint->reports[joint->formulas],
               NULL);
    linearize_request_clear(&request);
}

void tied_prices(const struct joint *joint, double objective, double *prices)
{
    for (size_t b = joint->links; b <= joint->formulas; b++) {
        struct block *block = joint->blocks[b];
        const struct sparse *jacobian = &block_sample(block)->jacobian;
        for (size_t row = 0; row < jacobian->rows; row++) {
            double factor = row == 0 ? objective : block_multipliers(block)[row - 1];
            for (size_t k = jacobian->start[row]; k < jacobian->start[row + 1]; k++)
                prices[tied_number(joint, b, jacobian->column[k])] += factor * jacobian->value[k];
        }
    }
}
