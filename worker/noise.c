/* After Moré and Wild, "Estimating computational noise": along a short line, high differences of a
 * smooth function vanish and leave the noise, which shows itself by their changing signs. The
 * points are unevenly spaced, or rounding a straight line could leave a straight line. */
#include "worker/noise.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/random.h"

enum { POINTS = 8, ORDER = 4, LEAST_POINTS = ORDER + 2, MOST_ROUNDED_DIGITS = 11 };

/* The site itself is left out, since optima like to sit on kinks. */
static const double stations[POINTS] = {1, 1.83, 3.09, 3.94, 5.21, 5.97, 7.13, 8};
static const double spacings[] = {1e-4, 2e-3, 4e-2};

/* Below this, the steps for an analysis without noise will do. */
static const double NEGLIGIBLE = 1e-12;

/* One output at the points that succeeded, which lie `spacing` times `at` from the site. */
struct trace {
    size_t count;
    double spacing, at[POINTS], value[POINTS];
};

struct line {
    struct job jobs[POINTS];
    double *inputs, *outputs;
};

static double decade(double value)
{
    return pow(10, floor(log10(fabs(value))));
}

bool noise_has_digits(double value, int digits)
{
    if (value == 0)
        return true;
    double whole = value / decade(value) * pow(10, digits - 1);
    return fabs(whole - nearbyint(whole)) <= 2 * DBL_EPSILON * fabs(whole);
}

bool noise_looks_rounded(double value)
{
    return (fabs(value) < FLT_MAX && (float)value == value) ||
           noise_has_digits(value, MOST_ROUNDED_DIGITS);
}

static void lay_line(const struct site *site, double spacing, double side, struct line *line)
{
    uint64_t seed = 1;
    for (size_t j = 0; j < site->input_size; j++) {
        double from = site->inputs[j];
        double stride = spacing * site->size[j] * random_between(&seed, 0.5, 1) *
                        (random_next(&seed) & 1 ? side : -side);
        double end = from + stations[POINTS - 1] * stride;
        if (end < site->lower[j] || end > site->upper[j])
            stride = -stride;
        for (size_t k = 0; k < POINTS; k++)
            line->inputs[k * site->input_size + j] = from + stations[k] * stride;
    }
    for (size_t k = 0; k < POINTS; k++)
        line->jobs[k] = (struct job){.inputs = line->inputs + k * site->input_size,
                                     .moved = NO_INPUT,
                                     .outputs = line->outputs + k * site->output_size};
}

static struct trace trace_output(const struct line *line, size_t output, double spacing)
{
    struct trace trace = {.spacing = spacing};
    for (size_t k = 0; k < POINTS; k++) {
        if (!line->jobs[k].is_done)
            continue;
        trace.at[trace.count] = stations[k];
        trace.value[trace.count++] = line->jobs[k].outputs[output];
    }
    return trace;
}

/* Goes the other way if too much of the line fails. */
static enum model_status walk_line(const struct site *site, double spacing, struct line *line,
                                   struct error *error)
{
    for (int side = 1; side >= -1; side -= 2) {
        lay_line(site, spacing, side, line);
        enum model_status status = evaluator_run(site->evaluator, line->jobs, POINTS, error);
        if (status > MODEL_POINT_FAILED)
            return status;
        if (trace_output(line, 0, spacing).count >= LEAST_POINTS)
            return MODEL_DONE;
    }
    return MODEL_POINT_FAILED;
}

/* The divided difference from point `first` on, scaled so that noise keeps its spread in it. */
static double high_difference(const struct trace *trace, size_t first)
{
    double sum = 0, norm = 0;
    for (size_t k = first; k <= first + ORDER; k++) {
        double weight = 1;
        for (size_t other = first; other <= first + ORDER; other++)
            weight /= other == k ? 1 : trace->at[k] - trace->at[other];
        sum += weight * (trace->value[k] - trace->value[first]);
        norm = hypot(norm, weight);
    }
    return sum / norm;
}

static double scatter(const struct trace *trace)
{
    double norm = 0, least = 0, most = 0;
    for (size_t first = 0; first + ORDER < trace->count; first++) {
        double difference = high_difference(trace, first);
        norm = hypot(norm, difference);
        least = fmin(least, difference);
        most = fmax(most, difference);
    }
    return least < 0 && most > 0 ? norm / sqrt((double)(trace->count - ORDER)) : 0;
}

/* The spread of the error of rounding to as many digits as the values show; 0 if they show all. */
static double rounding(const struct trace *trace, double largest)
{
    int digits = 1;
    for (size_t k = 0; k < trace->count; k++)
        while (digits <= MOST_ROUNDED_DIGITS && !noise_has_digits(trace->value[k], digits))
            digits++;
    return digits > MOST_ROUNDED_DIGITS ? 0 : decade(largest) * pow(10, 1 - digits) / sqrt(12);
}

static bool is_flat(const struct trace *trace, double value)
{
    for (size_t k = 0; k < trace->count; k++)
        if (trace->value[k] != value)
            return false;
    return true;
}

static double relative_noise(const struct trace *trace)
{
    size_t last = trace->count - 1;
    double largest = numbers_largest(trace->value, trace->count);
    if (largest == 0)
        return 0;
    double slope = fabs(trace->value[last] - trace->value[0]) /
                   ((trace->at[last] - trace->at[0]) * trace->spacing);
    return fmax(scatter(trace), rounding(trace, largest)) / fmax(largest, slope);
}

/* Raises `level` by the outputs that move for the first time. Says if a longer line is needed. */
static bool read_line(const struct site *site, const struct line *line, double spacing,
                      const bool *doubted, bool *has_moved, double *level)
{
    bool any_moved = false, any_doubted = false;
    for (size_t i = 0; i < site->output_size; i++) {
        struct trace trace = trace_output(line, i, spacing);
        if (!has_moved[i] && !is_flat(&trace, site->outputs[i])) {
            has_moved[i] = true;
            *level = fmax(*level, relative_noise(&trace));
        }
        any_moved = any_moved || has_moved[i];
        any_doubted = any_doubted || (doubted[i] && !has_moved[i]);
    }
    /* The steps for outputs of six digits serve a sluggish one among them as well as any would. */
    return any_doubted && (!any_moved || *level < 1e-7);
}

/* Zero is no sign of rounding, and neither is a constant with all its digits. */
static bool hides_all_change(const struct site *site, const bool *has_moved)
{
    bool any_rounded = false;
    for (size_t i = 0; i < site->output_size; i++) {
        if (has_moved[i])
            return false;
        if (site->outputs[i] != 0 && noise_looks_rounded(site->outputs[i]))
            any_rounded = true;
    }
    return any_rounded;
}

enum model_status noise_measure(const struct site *site, const bool *doubted, double *level,
                                struct error *error)
{
    struct line line = {.inputs = numbers_create(POINTS * site->input_size),
                        .outputs = numbers_create(POINTS * site->output_size)};
    bool *has_moved = memory_array(site->output_size, sizeof *has_moved);
    enum model_status status = MODEL_DONE;
    *level = 0;
    for (size_t i = 0; i < COUNT_OF(spacings); i++) {
        status = walk_line(site, spacings[i], &line, error);
        if (status == MODEL_POINT_FAILED && i > 0) {
            status = MODEL_DONE;
            break;
        }
        if (status != MODEL_DONE || !read_line(site, &line, spacings[i], doubted, has_moved, level))
            break;
    }
    if (hides_all_change(site, has_moved))
        *level = 1;
    *level = *level < NEGLIGIBLE ? 0 : fmin(*level, 1);
    free(has_moved);
    free(line.inputs);
    free(line.outputs);
    return status;
}
