#include "coordinator/method/sizes.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/numerics/size.h"
#include "common/numerics/size_measure.h"

/* In the group's units. */
struct evidence {
    double least, most; /* of the values */
    double measured;    /* the least size that can be trusted, or 0 */
    double response;    /* the largest size of an output */
    bool is_given;
};

static void offer(struct evidence *evidence, double size)
{
    if (size > 0 && (evidence->measured == 0 || size < evidence->measured))
        evidence->measured = size;
}

/* An output that hardly changes is evidence of an offset, but one at a turning point is none. */
static void gather(const struct problem *problem, const struct groups *groups, const double *values,
                   const double *sizes, struct evidence *all)
{
    for (size_t g = 0; g < groups->count; g++)
        all[g] = (struct evidence){.least = INFINITY, .most = -INFINITY};
    for (size_t q = 0; q < problem->quantity_count; q++) {
        const struct quantity *quantity = &problem->quantities[q];
        for (size_t i = quantity->offset; i < quantity->offset + quantity->size; i++) {
            struct evidence *evidence = &all[groups->of[i]];
            double factor = fabs(groups->factor[i]);
            double value = groups->factor[i] * values[i] + groups->shift[i];
            evidence->least = fmin(evidence->least, value);
            evidence->most = fmax(evidence->most, value);
            if (quantity->is_input)
                offer(evidence, factor * sizes[i]);
            else if (sizes[i] > 0 && size_has_offset(values[i], 30 * sizes[i]))
                offer(evidence, factor * fmax(sizes[i], size_fine(0, fmin(fabs(values[i]), 1))));
            else
                evidence->response = fmax(evidence->response, factor * sizes[i]);
        }
    }
    for (size_t p = 0; p < problem->pair_count; p++) {
        const struct pair *pair = &problem->pairs[p];
        for (size_t k = 0, i = pair->target->offset; pair->scale > 0 && k < pair->target->size;
             k++, i++) {
            offer(&all[groups->of[i]], pair->scale * fabs(groups->factor[i]));
            all[groups->of[i]].is_given = true;
        }
    }
}

/* Copies that stand far apart must come together, so that is a size too. */
static double conclude(const struct evidence *evidence)
{
    double magnitude = fmax(fabs(evidence->least), fabs(evidence->most));
    double size = evidence->measured > 0 ? evidence->measured : fmax(evidence->response, magnitude);
    return evidence->is_given ? size : fmax(size, evidence->most - evidence->least);
}

/* The formulas may show any size to be too large, but raise only those that no team has measured.
 */
static void consult_formulas(struct system *system, const struct groups *groups,
                             const double *values, struct evidence *all)
{
    size_t n = system->count;
    double *size = numbers_create(5 * n), *before = size + n, *guessed = size + 2 * n;
    double *given = size + 3 * n, *used = size + 4 * n;
    struct iterate iterate;
    iterate_init(&iterate, &system->program);
    system_gather(system, values, iterate.values);
    struct size_problem problem = {.program = &system->program,
                                   .iterate = &iterate,
                                   .ends = system->ends,
                                   .runs = system->quantity_count,
                                   .given = given,
                                   .used = used,
                                   .size = size,
                                   .guessed = guessed};
    numbers_fill(used, 1, n);
    size_assume(&problem);
    for (size_t j = 0; j < n; j++) {
        size_t i = system->numbers[j];
        const struct evidence *evidence = &all[groups->of[i]];
        if (evidence->measured > 0 || evidence->response > 0 || guessed[j] == 0) {
            size[j] = conclude(evidence) / fabs(groups->factor[i]);
            guessed[j] = 0;
        }
        given[j] = evidence->is_given;
        before[j] = size[j];
    }
    if (nlp_differentiate(&system->program, &iterate) == POINT_DONE) {
        size_lower(&problem);
        size_cap(&problem);
        for (size_t j = 0; j < n; j++)
            given[j] = all[groups->of[system->numbers[j]]].measured > 0;
        size_raise(&problem);
    }
    for (size_t j = 0; j < n; j++)
        if (size[j] != before[j])
            offer(&all[groups->of[system->numbers[j]]],
                  size[j] * fabs(groups->factor[system->numbers[j]]));
    iterate_clear(&iterate);
    free(size);
}

void sizes_agree(struct system *system, const struct groups *groups, const double *values,
                 double *sizes)
{
    struct evidence *all = memory_array(groups->count, sizeof *all);
    gather(system->problem, groups, values, sizes, all);
    consult_formulas(system, groups, values, all);
    for (size_t i = 0; i < system->problem->size; i++) {
        const struct evidence *evidence = &all[groups->of[i]];
        double size = conclude(evidence);
        bool is_known = evidence->measured > 0 || evidence->response > 0 || size > 1e-12;
        sizes[i] = is_known ? size / fabs(groups->factor[i]) : 0;
    }
    free(all);
}
