/* After Moré and Wild, "Estimating computational noise": along a short line, high differences of a
 * smooth function vanish and leave the noise, which shows itself by their changing signs. The
 * points are unevenly spaced, or rounding a straight line could leave a straight line. */
#include "worker/model/noise.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"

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
    int side; /* 1 or -1 */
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

static void lay_line(const struct site *site, double spacing, int side, struct line *line)
{
    uint64_t seed = 1;
    line->side = side;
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
static enum model_status walk_line(const struct site *site, double spacing, int side,
                                   struct line *line, struct error *error)
{
    for (int tries = 0; tries < 2; tries++, side = -side) {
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

/* The most that any of the values shows; 0 if they show all that a double has. */
static int count_digits(const struct trace *trace, double at_site)
{
    for (int digits = 1; digits <= MOST_ROUNDED_DIGITS; digits++) {
        bool is_enough = noise_has_digits(at_site, digits);
        for (size_t k = 0; is_enough && k < trace->count; k++)
            is_enough = noise_has_digits(trace->value[k], digits);
        if (is_enough)
            return digits;
    }
    return 0;
}

/* The spread of the error of rounding a value to that many digits. */
static double rounding(double value, int digits)
{
    return digits ? decade(value) * pow(10, 1 - digits) / sqrt(12) : 0;
}

static bool is_flat(const struct trace *trace, double value)
{
    for (size_t k = 0; k < trace->count; k++)
        if (trace->value[k] != value)
            return false;
    return true;
}

/* Whether it stands still somewhere, as a rounded output does on a line too short for it. */
static bool has_steps(const struct trace *trace)
{
    for (size_t k = 1; k < trace->count; k++)
        if (trace->value[k] == trace->value[k - 1])
            return true;
    return false;
}

/* What the lines have shown of one output. Both levels are relative. */
struct finding {
    bool has_moved;
    int digits;
    double scatter, rounding;
    double size; /* that they are relative to */
};

static struct finding assess(const struct trace *trace, double at_site)
{
    size_t last = trace->count - 1;
    double largest = numbers_largest(trace->value, trace->count);
    if (is_flat(trace, at_site) || largest == 0)
        return (struct finding){0};
    double slope = fabs(trace->value[last] - trace->value[0]) /
                   ((trace->at[last] - trace->at[0]) * trace->spacing);
    double size = fmax(largest, slope);
    int digits = count_digits(trace, at_site);
    return (struct finding){true, digits, scatter(trace) / size, rounding(largest, digits) / size,
                            size};
}

/* A kink on the line looks like noise, but is not there on the other side of the site as well. */
static enum model_status confirm_scatter(const struct site *site, double spacing, struct line *line,
                                         struct finding *fresh, struct error *error)
{
    bool is_needed = false;
    for (size_t i = 0; i < site->output_size; i++)
        is_needed = is_needed || fresh[i].scatter > fmax(NEGLIGIBLE, 3 * fresh[i].rounding);
    enum model_status status =
        is_needed ? walk_line(site, spacing / 3, -line->side, line, error) : MODEL_POINT_FAILED;
    for (size_t i = 0; status == MODEL_DONE && i < site->output_size; i++) {
        struct trace trace = trace_output(line, i, spacing / 3);
        if (!has_steps(&trace))
            fresh[i].scatter = fmin(fresh[i].scatter, 2 * assess(&trace, site->outputs[i]).scatter);
    }
    return status == MODEL_POINT_FAILED ? MODEL_DONE : status;
}

/* Fills in the findings of the outputs that move for the first time. */
static enum model_status survey(const struct site *site, double spacing, int side,
                                struct finding *findings, struct error *error)
{
    struct line line = {.inputs = numbers_create(POINTS * site->input_size),
                        .outputs = numbers_create(POINTS * site->output_size)};
    struct finding *fresh = memory_array(site->output_size, sizeof *fresh);
    enum model_status status = walk_line(site, spacing, side, &line, error);
    for (size_t i = 0; status == MODEL_DONE && i < site->output_size; i++) {
        struct trace trace = trace_output(&line, i, spacing);
        if (!findings[i].has_moved)
            fresh[i] = assess(&trace, site->outputs[i]);
    }
    if (status == MODEL_DONE)
        status = confirm_scatter(site, spacing, &line, fresh, error);
    for (size_t i = 0; i < site->output_size; i++)
        if (fresh[i].has_moved)
            findings[i] = fresh[i];
    free(fresh);
    free(line.inputs);
    free(line.outputs);
    return status;
}

/* Zero is no sign of rounding, and neither is a constant with all its digits. */
static double overall_level(const struct site *site, const struct finding *findings)
{
    bool any_moved = false, any_rounded = false;
    double level = 0;
    int digits = 0;
    for (size_t i = 0; i < site->output_size; i++) {
        level = fmax(level, fmax(findings[i].scatter, findings[i].rounding));
        digits = findings[i].digits > digits ? findings[i].digits : digits;
        any_moved = any_moved || findings[i].has_moved;
        any_rounded =
            any_rounded || (site->outputs[i] != 0 && noise_looks_rounded(site->outputs[i]));
    }
    if (!any_moved)
        return any_rounded ? 1 : 0;
    /* One that stood still was probably printed like the others. */
    for (size_t i = 0; i < site->output_size; i++)
        if (!findings[i].has_moved && site->outputs[i] != 0)
            level = fmax(level, rounding(site->outputs[i], digits) / fabs(site->outputs[i]));
    return level < NEGLIGIBLE ? 0 : fmin(level, 0.5);
}

/* The steps for outputs of six digits serve a sluggish one among them as well as any would. */
static bool needs_longer_line(const struct site *site, const struct finding *findings,
                              const bool *suspected)
{
    double level = overall_level(site, findings);
    for (size_t i = 0; i < site->output_size; i++)
        if (suspected[i] && !findings[i].has_moved)
            return level < 1e-7 || level == 1;
    return false;
}

enum model_status noise_measure(const struct site *site, const bool *suspected, int side,
                                double *level, double *spreads, struct error *error)
{
    struct finding *findings = memory_array(site->output_size, sizeof *findings);
    enum model_status status = survey(site, spacings[0], side, findings, error);
    bool is_measured = status == MODEL_DONE;
    for (size_t i = 1; status == MODEL_DONE && i < COUNT_OF(spacings); i++)
        if (needs_longer_line(site, findings, suspected))
            status = survey(site, spacings[i], side, findings, error);
    *level = overall_level(site, findings);
    for (size_t i = 0; spreads && is_measured && i < site->output_size; i++) {
        const struct finding *finding = &findings[i];
        spreads[2 * i] = fmax(finding->scatter, finding->rounding) * finding->size;
        spreads[2 * i + 1] = fabs(site->outputs[i]);
    }
    free(findings);
    return is_measured && status == MODEL_POINT_FAILED ? MODEL_DONE : status;
}
