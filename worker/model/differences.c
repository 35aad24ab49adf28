/* An analysis is taken to be free of noise, and costs one evaluation an input, until its samples
 * give cause for suspicion. Then the noise is measured, the samples are taken again with a step
 * that fits it, and the caller keeps the level for later points. */
#include "worker/model/differences.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/log.h"
#include "common/base/memory.h"
#include "worker/adapters/entry_list.h"
#include "worker/model/noise_signs.h"

/* What is assumed of an analysis, relative to its outputs and its inputs' sizes. */
static const double ROUNDOFF = 1e-14, SECOND_DERIVATIVE = 4, THIRD_DERIVATIVE = 24;
/* From this noise on, forward differences would be wrong by more than a thousandth. */
static const double CENTRAL_NOISE = 6e-8;
static const double LONGEST_STEP = 0.2;
/* Steps are no round numbers, so that round outputs are a sign of rounding. */
static const double UNROUND = 1.0471975511965976;

enum { MOST_PROBES = 2 };

struct differences {
    const struct discipline *discipline; /* its bounds may change between calls */
    const struct analysis_spec *spec;
    struct site site;
    struct stencil stencil;
    double *scale;    /* of each input, for sketches: the caller's may follow the point */
    bool *suspected;  /* for each output */
    double *jacobian; /* never touched, and so never in memory, while the analysis gives lists */
    struct sparse rows;
    bool has_warned;
};

struct scheme {
    size_t samples; /* for each input */
    double step, error;
};

struct differences *differences_create(const struct discipline *discipline,
                                       struct evaluator *evaluator)
{
    const struct analysis_spec *spec = discipline->analysis;
    size_t inputs = spec->inputs.size, outputs = spec->outputs.size;
    struct differences *differences = memory_array(1, sizeof *differences);
    *differences = (struct differences){
        .discipline = discipline,
        .spec = spec,
        .site = {evaluator, inputs, outputs, numbers_create(inputs), numbers_create(outputs),
                 numbers_create(inputs), numbers_create(inputs), numbers_create(inputs)},
        .stencil = stencil_create(inputs, outputs),
        .scale = numbers_create(inputs),
        .suspected = memory_array(outputs, sizeof(bool)),
        .jacobian = numbers_create(inputs * outputs),
    };
    for (size_t j = 0; j < inputs; j++) {
        size_t place = spec->inputs.places[j];
        differences->scale[j] = discipline->start[place] != 0 ? fabs(discipline->start[place]) : 1;
    }
    return differences;
}

void differences_destroy(struct differences *differences)
{
    if (!differences)
        return;
    free(differences->site.inputs);
    free(differences->site.outputs);
    free(differences->site.lower);
    free(differences->site.upper);
    free(differences->site.size);
    stencil_clear(&differences->stencil);
    free(differences->scale);
    free(differences->suspected);
    free(differences->jacobian);
    sparse_clear(&differences->rows);
    free(differences);
}

static void move_site(struct differences *differences, const double *values,
                      const struct differencing *differencing)
{
    const struct analysis_spec *spec = differences->spec;
    struct site *site = &differences->site;
    for (size_t i = 0; i < site->output_size; i++)
        site->outputs[i] = values[spec->outputs.places[i]];
    for (size_t j = 0; j < site->input_size; j++) {
        size_t place = spec->inputs.places[j];
        site->inputs[j] = values[place];
        site->lower[j] = differences->discipline->lower[place];
        site->upper[j] = differences->discipline->upper[place];
        double origin = differencing->origin ? differencing->origin[place] : 0;
        site->size[j] = fmin(fmax(fabs(values[place] - origin), differencing->scale[place] / 4),
                             site->upper[j] - site->lower[j]);
    }
}

/* The step at which the errors of noise and of curvature balance. */
static struct scheme choose_scheme(const struct analysis_spec *spec, const struct site *site,
                                   const struct differencing *differencing)
{
    double noise = fmax(ROUNDOFF, fmax(spec->noise, differencing->noise[NOISE_LEVEL]));
    /* The last digit of an input with a large offset is noise too. */
    for (size_t j = 0; j < site->input_size; j++)
        if (site->size[j] > 0)
            noise = fmax(noise, DBL_EPSILON * fabs(site->inputs[j]) / site->size[j]);
    bool central = differencing->precise || spec->differences == DIFFERENCES_CENTRAL ||
                   (spec->differences == DIFFERENCES_AUTO && noise > CENTRAL_NOISE);
    double step =
        central ? cbrt(2 * noise / THIRD_DERIVATIVE) : 2 * sqrt(noise / SECOND_DERIVATIVE);
    step = spec->step > 0 ? spec->step : fmin(UNROUND * step, LONGEST_STEP);
    double error = central ? noise / step + THIRD_DERIVATIVE * step * step / 6
                           : 2 * noise / step + SECOND_DERIVATIVE * step / 2;
    return (struct scheme){central ? 2 : 1, step, fmin(error, 1)};
}

static enum model_status measure_noise(struct differences *differences,
                                       struct differencing *differencing, struct error *error)
{
    double level, *noise = differencing->noise;
    enum model_status status = noise_measure(&differences->site, differences->suspected, 1, &level,
                                             differencing->spreads, error);
    /* By chance one line may show none of it. */
    if (status == MODEL_DONE && level < noise[NOISE_LEVEL] / 100)
        status = noise_measure(&differences->site, differences->suspected, -1, &level,
                               differencing->spreads, error);
    if (status > MODEL_POINT_FAILED)
        return status;
    if (status == MODEL_POINT_FAILED) {
        noise[NOISE_PROBES] += 0.25; /* worth a few more tries, from other points */
        return MODEL_DONE;
    }
    noise[NOISE_PROBES] += 1;
    /* A few samples can fall short of the noise. If they show far less, it was none. */
    noise[NOISE_LEVEL] =
        level < noise[NOISE_LEVEL] / 100 ? level : fmax(level, noise[NOISE_LEVEL] / 2);
    if (level >= 1e-2 && !differences->has_warned) {
        differences->has_warned = true;
        log_warning("the analysis's outputs %s, so no step gives their derivatives; make it print "
                    "more digits or converge further",
                    level >= 1 ? "do not change with its inputs" : "are very noisy");
    } else if (level > 0) {
        log_debug("the analysis's outputs have a relative noise of %.1e", level);
    }
    return MODEL_DONE;
}

/* Only the first measurement is made on a slight suspicion. */
static bool should_measure(struct differences *differences, struct differencing *differencing,
                           bool insist)
{
    const struct analysis_spec *spec = differences->spec;
    double *noise = differencing->noise;
    if (spec->noise > 0 || spec->step > 0 || noise[NOISE_LEVEL] > 0 ||
        noise[NOISE_PROBES] >= MOST_PROBES)
        return false;
    struct sketch before,
        after = sketch_take(&differences->site, differences->scale, differences->jacobian);
    _Static_assert(NOISE_SKETCH + sizeof after / sizeof *noise <= MODEL_NOISE_SIZE, "no room");
    memcpy(&before, noise + NOISE_SKETCH, sizeof before);
    memcpy(noise + NOISE_SKETCH, &after, sizeof after);
    bool is_suspect = samples_look_noisy(&differences->site, &differences->stencil,
                                         spec->kind == ANALYSIS_LIBRARY, differences->suspected);
    return insist || slopes_have_jumped(&before, &after) ||
           (is_suspect && (differencing->precise || noise[NOISE_PROBES] < 1));
}

static enum model_status sample(struct differences *differences, struct differencing *differencing,
                                struct error *error)
{
    const struct site *site = &differences->site;
    struct scheme scheme = choose_scheme(differences->spec, site, differencing);
    differencing->error = scheme.error;
    enum model_status status =
        stencil_sample(&differences->stencil, site, scheme.step, scheme.samples, error);
    for (size_t j = 0; status == MODEL_DONE && j < site->input_size; j++)
        for (size_t i = 0; i < site->output_size; i++)
            differences->jacobian[i * site->input_size + j] =
                column_slope(&differences->stencil.columns[j], i, site->outputs[i]);
    return status;
}

static enum model_status difference(struct differences *differences,
                                    struct differencing *differencing, bool insist,
                                    struct error *error)
{
    /* Outputs that hid all change at one point may show it at the next. */
    if (differencing->noise[NOISE_LEVEL] >= 1)
        differencing->noise[NOISE_LEVEL] = differencing->noise[NOISE_PROBES] = 0;
    enum model_status status = MODEL_DONE;
    if (differencing->remeasures && differencing->noise[NOISE_LEVEL] > 0) {
        memset(differences->suspected, true, differences->site.output_size);
        status = measure_noise(differences, differencing, error);
    }
    if (status == MODEL_DONE)
        status = sample(differences, differencing, error);
    if (status != MODEL_DONE || !should_measure(differences, differencing, insist))
        return status;
    status = measure_noise(differences, differencing, error);
    if (status == MODEL_DONE && differencing->noise[NOISE_LEVEL] > 0)
        status = sample(differences, differencing, error);
    return status;
}

/* Spares the inputs whose derivatives are all given. Says whether any are left. */
static bool spare_given_inputs(struct site *site, const struct vector *given)
{
    bool any_left = false;
    for (size_t j = 0; j < site->input_size; j++) {
        bool is_given = given->count > 0;
        for (size_t i = 0; is_given && i < site->output_size; i++)
            is_given = isfinite(given->values[i * site->input_size + j]);
        if (is_given)
            site->size[j] = 0;
        any_left = any_left || site->size[j] > 0;
    }
    return any_left;
}

static enum model_status fetch_given(struct differences *differences, struct vector *given,
                                     struct error *error)
{
    const struct vector *fetched;
    enum model_status status =
        evaluator_jacobian(differences->site.evaluator, differences->site.inputs, &fetched, error);
    if (fetched->count)
        vector_assign(given, fetched->values, fetched->count);
    return status;
}

/* Differences what the full matrix `given` lacks. */
static enum model_status complete(struct differences *differences, const struct vector *given,
                                  struct differencing *differencing, struct error *error)
{
    struct site *site = &differences->site;
    enum model_status status = MODEL_DONE;
    if (spare_given_inputs(site, given))
        status = difference(differences, differencing, false, error);
    else
        numbers_fill(differences->jacobian, 0, site->input_size * site->output_size);
    for (size_t i = 0, k = 0; i < site->output_size; i++) {
        for (size_t j = 0; j < site->input_size; j++, k++) {
            if (given->count && isfinite(given->values[k]) && site->lower[j] < site->upper[j])
                differences->jacobian[k] = given->values[k];
            if (differences->jacobian[k] != 0)
                sparse_add(&differences->rows, j, differences->jacobian[k]);
        }
        sparse_end_row(&differences->rows);
    }
    return status;
}

enum model_status differences_jacobian(struct differences *differences, const double *values,
                                       struct differencing *differencing,
                                       const struct sparse **jacobian, struct error *error)
{
    const struct site *site = &differences->site;
    struct vector given = {0};
    sparse_reset(&differences->rows);
    *jacobian = &differences->rows;
    move_site(differences, values, differencing);
    enum model_status status = fetch_given(differences, &given, error);
    if (status == MODEL_DONE && jacobian_is_list(&given, differences->spec))
        entry_list_rows(&given, differences->spec, site->lower, site->upper, &differences->rows);
    else if (status == MODEL_DONE)
        status = complete(differences, &given, differencing, error);
    vector_clear(&given);
    return status;
}

enum model_status differences_audit(struct differences *differences, const double *values,
                                    struct differencing *differencing, bool only_if_given,
                                    const double **jacobian, struct vector *given,
                                    struct error *error)
{
    *jacobian = differences->jacobian;
    move_site(differences, values, differencing);
    enum model_status status = fetch_given(differences, given, error);
    if (jacobian_is_list(given, differences->spec))
        entry_list_expand(given, differences->spec);
    if (only_if_given && given->count == 0)
        return status;
    differencing->precise = given->count > 0;
    bool any_free = numbers_largest(differences->site.size, differences->site.input_size) > 0;
    return status == MODEL_DONE ? difference(differences, differencing, any_free, error) : status;
}
