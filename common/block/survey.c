/* Sizes, scales and violations at the present point. */
#include <float.h>
#include <stdlib.h>

#include "common/block/state.h"
#include "common/numerics/size.h"

static void anchor(struct block *block, size_t j, double size)
{
    double x = block->current.point.values[j], lower = block->lower[j], upper = block->upper[j];
    size = upper > lower ? fmin(size, upper - lower) : size;
    /* What was learnt of the radius holds only for a size like the old one. */
    if (size_has_offset(3 * fmax(size, block->size[j]), fmin(size, block->size[j])))
        block->radius[j] = block_parameters.first_radius;
    block->origin[j] = size_origin(x, size);
    block->scale[j] = size_anchor(x, block->origin[j], size, lower, upper);
}

void survey_take_sizes(struct block *block)
{
    size_t n = block->variables;
    for (size_t j = 0; block->measured.count && j < n; j++) {
        anchor(block, j, block->measured.values[j]);
        block->guessed[j] = block->measured.values[n + j];
        block->unit[j] = block->measured.values[2 * n + j];
    }
    vector_clear(&block->measured);
}

void survey_update_sizes(struct block *block)
{
    for (size_t j = 0; j < block->variables; j++)
        block->size[j] = size_at(block->current.point.values[j], block->origin[j], block->scale[j],
                                 block->lower[j], block->upper[j]);
}

double survey_reach(const struct block *block, const double *step)
{
    double reach = 0;
    for (size_t j = 0; j < block->variables; j++)
        reach = block->size[j] > 0 ? fmax(reach, fabs(step[j]) / block->size[j]) : reach;
    return reach;
}

/* The model's own, and that of rounding the output and the variables. */
double survey_noise(const struct block *block, const struct sample *sample, size_t output)
{
    const struct sparse *jacobian = &sample->jacobian;
    double terms = sparse_row_sum(jacobian, output, sample->point.values);
    return (sample->noise.count ? sample->noise.values[output] : 0) +
           2 * DBL_EPSILON * (fabs(sample->outputs.values[output]) + terms) +
           sparse_row_sum(jacobian, output, block->shake);
}

static double present_scale(const struct block *block, size_t output)
{
    return fmax(fabs(block->current.outputs.values[output]),
                sparse_row_largest(&block->current.jacobian, output, block->size));
}

/* A size that another variable's offset has raised far above the value must excuse no violation.
 * Nor must an offset that no linear row shows, so the test is in the end absolute, as in Ipopt. */
static double strict_scale(const struct block *block, size_t output)
{
    const struct sparse *jacobian = &block->current.jacobian;
    double scale = fabs(block->current.outputs.values[output]);
    for (size_t e = jacobian->start[output]; e < jacobian->start[output + 1]; e++) {
        size_t j = jacobian->column[e];
        double magnitude = fabs(block->current.point.values[j]);
        double size = magnitude > block->unit[j] && size_has_offset(block->size[j], magnitude)
                          ? magnitude
                          : block->size[j];
        scale = fmax(scale, fabs(jacobian->value[e]) *
                                fmin(size, block_parameters.strictest * block->unit[j]));
    }
    return scale;
}

double block_violation(const struct block *block, size_t constraint)
{
    size_t k = first_constraint(block) + constraint;
    double amount = violation_of(block, k, block->current.outputs.values[k]) -
                    block_parameters.noise_margin * survey_noise(block, &block->current, k);
    return amount > 0 ? amount / strict_scale(block, k) : 0;
}

static void survey_objective(const struct block *block, struct block_report *report)
{
    const struct sample *current = &block->current;
    const struct sparse *jacobian = &current->jacobian;
    report->sum.objective = current->outputs.values[0];
    report->sum.objective_noise = survey_noise(block, current, 0);
    for (size_t k = 0; k < jacobian->start[1]; k++) {
        size_t j = jacobian->column[k];
        double x = current->point.values[j], slope = fabs(jacobian->value[k]);
        double room = jacobian->value[k] > 0 ? x - block->lower[j] : block->upper[j] - x;
        double fine = fmin(room, size_fine(x, block->unit[j]));
        report->most.slope = fmax(report->most.slope, slope * fmin(room, block->size[j]));
        report->most.bare_slope = fmax(report->most.bare_slope, slope * block->size[j]);
        report->most.fine_slope = fmax(report->most.fine_slope, slope * fine);
    }
}

static void survey_rows(struct block *block, struct block_report *report)
{
    for (size_t k = first_constraint(block), row = 0; k < block->outputs; k++, row++) {
        double scale = present_scale(block, k);
        if (scale > 1e-200)
            block->output_scale[k] = scale;
        else if (block->output_scale[k] == 0)
            block->output_scale[k] = 1;
        block->last_neglect[k] = block->neglect[k];
        report->sum.violation +=
            violation_of(block, k, block->current.outputs.values[k]) / block->output_scale[k];
        report->most.violation = fmax(report->most.violation, block_violation(block, row));
        double slope = sparse_row_largest(&block->current.jacobian, k, block->size);
        if (slope < block_parameters.plateau * scale && block_violation(block, row) > 0)
            report->most.plateau = fmax(report->most.plateau, slope > 0 ? 1 : 2);
        report->most.price =
            fmax(report->most.price, fabs(block->multiplier[k]) * block->output_scale[k]);
    }
}

void block_survey(struct block *block, const union block_order *order, const double *in,
                  struct block_report *report, double *out)
{
    (void)order;
    const struct sample *current = &block->current;
    for (size_t j = 0; block->role == BLOCK_TIED && j < block->variables; j++) {
        block->size[j] = in[j * SURVEY_WIDTH + SURVEY_SIZE];
        block->shake[j] = in[j * SURVEY_WIDTH + SURVEY_NOISE];
    }
    survey_objective(block, report);
    survey_rows(block, report);
    report->most.error = current->error;
    for (size_t j = 0; block->role != BLOCK_TIED && j < block->variables; j++)
        report->most.growth = fmax(report->most.growth, block->size[j] / block->scale[j]);
    for (size_t k = 1; k < first_constraint(block); k++, out += SURVEY_WIDTH) {
        out[SURVEY_VALUE] = current->outputs.values[k];
        /* A mean of many variables has an offset beside each, but not beside them all. */
        double together = fmin(fabs(current->outputs.values[k]),
                               sparse_row_sum(&current->jacobian, k, block->size));
        out[SURVEY_SIZE] = block->output_scale[k] =
            fmax(together, sparse_row_largest(&current->jacobian, k, block->size));
        out[SURVEY_NOISE] = survey_noise(block, current, k);
        out[SURVEY_GUESSED] = sparse_row_sum(&current->jacobian, k, block->guessed) > 0;
    }
}

/* An input's row has its own variable alone. */
void block_resize(struct block *block, const union block_order *order, const double *in,
                  struct block_report *report, double *out)
{
    (void)order, (void)report, (void)out;
    const struct sparse *jacobian = &block->current.jacobian;
    for (size_t q = 0; q < block->quantities; q++) {
        size_t k = jacobian->start[1 + q];
        if (jacobian->start[2 + q] == k + 1 && isnormal(in[q] / jacobian->value[k]))
            anchor(block, jacobian->column[k], fabs(in[q] / jacobian->value[k]));
    }
    if (block->role != BLOCK_TIED)
        survey_update_sizes(block);
}
