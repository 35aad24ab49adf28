#include "worker/model/audit.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/study/analysis_spec.h"
#include "worker/adapters/entry_list.h"
#include "worker/model/evaluator.h"

bool audit_compares(const struct audit *audit, size_t entry)
{
    const struct discipline *discipline = audit->discipline;
    size_t place = discipline->analysis->inputs.places[entry % discipline->analysis->inputs.size];
    return discipline->lower[place] < discipline->upper[place] &&
           isfinite(audit->given.values[entry] - audit->differenced[entry]);
}

bool audit_finds_wrong(const struct audit *audit, size_t entry)
{
    const struct analysis_spec *spec = audit->discipline->analysis;
    const struct ports *inputs = &spec->inputs;
    size_t output = entry / inputs->size, input = entry % inputs->size;
    const double *row = audit->differenced + output * inputs->size;
    const double *scale = audit->differencing.scale;
    if (!audit_compares(audit, entry))
        return false;
    double gap = fabs(audit->given.values[entry] - row[input]) - 1e-3 * fabs(row[input]);
    double size = fabs(audit->values[spec->outputs.places[output]]);
    size = size > 0 ? size : 1;
    for (size_t j = 0; gap > 0 && j < inputs->size; j++)
        size = fmax(size, fabs(row[j]) * scale[inputs->places[j]]);
    return gap > 30 * audit->differencing.error * size / scale[inputs->places[input]];
}

char *audit_describe(const struct audit *audit, size_t entry)
{
    const struct analysis_spec *spec = audit->discipline->analysis;
    char *of = ports_label(&spec->outputs, entry / spec->inputs.size);
    char *by = ports_label(&spec->inputs, entry % spec->inputs.size);
    char *text = string_format("d(%s)/d(%s) is given as %.6g, but differences give %.6g", of, by,
                               audit->given.values[entry], audit->differenced[entry]);
    free(of);
    free(by);
    return text;
}

/* Gives the wrong entries' number, and unmarks the others. */
static size_t mark_wrong(const struct audit *audit, bool *suspects, struct error *error)
{
    size_t count = 0;
    for (size_t entry = 0; entry < audit->given.count; entry++) {
        suspects[entry] = suspects[entry] && audit_finds_wrong(audit, entry);
        if (suspects[entry] && count++ == 0) {
            char *text = audit_describe(audit, entry);
            error_set(error, "its analysis gives a wrong derivative: %s", text);
            free(text);
        }
    }
    return count;
}

/* An entry that is not given explains nothing. */
static bool explains(const struct analysis_spec *spec, const struct vector *given,
                     const double *ahead, const double *behind)
{
    size_t inputs = spec->inputs.size, outputs = spec->outputs.size;
    bool is_list = jacobian_is_list(given, spec), fits = true;
    double *change = numbers_create(2 * outputs), *largest = change + outputs;
    for (size_t k = is_list; inputs > 0 && k < given->count; k += 1 + is_list) {
        size_t entry = is_list ? (size_t)given->values[k] : k, i = entry / inputs;
        size_t input = spec->inputs.places[entry % inputs];
        double move = ahead[input] - behind[input];
        double term = move != 0 ? given->values[k + is_list] * move : 0;
        change[i] += term;
        largest[i] = fmax(largest[i], fabs(term));
    }
    for (size_t i = 0; i < outputs; i++) {
        size_t output = spec->outputs.places[i];
        fits &= fabs(ahead[output] - behind[output] - change[i]) <=
                1e-3 * largest[i] + 1e-10 * fabs(ahead[output]);
    }
    free(change);
    return fits;
}

bool audit_is_needed(struct model *model, const struct discipline *discipline, const double *values,
                     const double *sizes)
{
    const struct analysis_spec *spec = discipline->analysis;
    if (!spec)
        return false;
    struct error ignored;
    const struct vector *fetched;
    double *inputs = numbers_create(spec->inputs.size);
    for (size_t j = 0; j < spec->inputs.size; j++)
        inputs[j] = values[spec->inputs.places[j]];
    enum model_status status =
        evaluator_jacobian(model_evaluator(model), inputs, &fetched, &ignored);
    free(inputs);
    if (status != MODEL_DONE || fetched->count == 0)
        return false;
    struct vector given = {0};
    vector_assign(&given, fetched->values, fetched->count);
    double *ahead = memory_copy(values, model_value_count(discipline), sizeof *ahead);
    double *behind = memory_copy(values, model_value_count(discipline), sizeof *behind);
    uint64_t random = 1;
    for (size_t i = 0; i < discipline->input_size; i++) {
        double draw = random_between(&random, -1, 1);
        double move = 1e-5 * sizes[i] * (draw + copysign(1, draw));
        ahead[i] = number_clamp(values[i] + move, discipline->lower[i], discipline->upper[i]);
        behind[i] = number_clamp(values[i] - move, discipline->lower[i], discipline->upper[i]);
    }
    bool is_needed = model_evaluate(model, ahead, &ignored) != MODEL_DONE ||
                     model_evaluate(model, behind, &ignored) != MODEL_DONE ||
                     !explains(spec, &given, ahead, behind);
    vector_clear(&given);
    free(ahead);
    free(behind);
    return is_needed;
}

/* At a kink the two differ rightly, so an entry must also be wrong a little way off. */
enum model_status audit_derivatives(struct model *model, const struct discipline *discipline,
                                    const double *values, const struct differencing *differencing,
                                    bool *is_wrong, struct error *error)
{
    const struct analysis_spec *spec = discipline->analysis;
    *is_wrong = false;
    if (!spec)
        return MODEL_DONE;
    size_t entries = spec->inputs.size * spec->outputs.size, wrong = 1;
    bool *suspects = memory_array(entries, sizeof *suspects);
    for (size_t entry = 0; entry < entries; entry++)
        suspects[entry] = true;
    double *point = memory_copy(values, model_value_count(discipline), sizeof *point);
    double noise[MODEL_NOISE_SIZE] = {0};
    struct audit audit = {discipline, point, .differencing = *differencing};
    audit.differencing.noise = noise;
    enum model_status status = MODEL_DONE;
    uint64_t random = 1;
    for (int pass = 0; pass < 2 && wrong && status == MODEL_DONE; pass++) {
        for (size_t i = 0; pass && i < discipline->input_size; i++)
            point[i] = random_move(&random, point[i], 0.01 * differencing->scale[i],
                                   discipline->lower[i], discipline->upper[i]);
        status = pass ? model_evaluate(model, point, error) : MODEL_DONE;
        if (status == MODEL_DONE)
            status = model_audit(model, point, &audit.differencing, true, &audit.differenced,
                                 &audit.given, error);
        wrong = status == MODEL_DONE ? mark_wrong(&audit, suspects, error) : 0;
    }
    if (wrong > 1)
        error_set(error, "%s, and %zu more are wrong (entente check lists them)", error->text,
                  wrong - 1);
    *is_wrong = wrong > 0;
    vector_clear(&audit.given);
    free(point);
    free(suspects);
    return status;
}
