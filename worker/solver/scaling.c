#include "worker/solver/scaling.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

enum { MOST_PROBES = 8 };

/* A move is of the right size if it changes some value by a fraction between these. */
static const double FAINT = 0.01, VIOLENT = 300, STRIDE = 10;

void scaling_from_file(const struct discipline *discipline, double *scale, double *guessed)
{
    for (size_t i = 0; i < discipline->input_size; i++) {
        double lower = discipline->lower[i], upper = discipline->upper[i];
        double start = fabs(discipline->start[i]), range = upper - lower;
        /* So small a start is more likely a way to write zero than a size. */
        bool stands_for_zero = start <= 1e-9 * (isfinite(range) ? range : 1);
        guessed[i] = discipline->scale[i] == 0 && stands_for_zero && range > 0;
        if (discipline->scale[i] > 0)
            scale[i] = discipline->scale[i];
        else if (!guessed[i])
            scale[i] = start > 0 ? start : 1;
        else
            scale[i] = isfinite(range) ? fmin(range / 2, fmax(1, range / 20)) : 1;
    }
}

struct probe {
    struct design *design;
    const struct variable *input;
    double *values;
    double least, most; /* relative changes among the values that changed; 0 if none did */
    bool blocked;       /* the bounds cut the move short */
};

/* Moves the variable's guessed elements by `factor` times their scales, toward more room. */
static enum point_status try_move(struct probe *probe, double factor)
{
    struct design *design = probe->design;
    const struct nlp *program = &design->program;
    const double *base = design->iterate.values;
    numbers_copy(probe->values, base, program->variable_count);
    probe->blocked = false;
    for (size_t i = probe->input->offset; i < probe->input->offset + probe->input->size; i++) {
        if (design->guessed[i] == 0)
            continue;
        bool up = program->upper[i] - base[i] >= base[i] - program->lower[i];
        double wanted = base[i] + (up ? factor : -factor) * design->scale[i];
        probe->values[i] = number_clamp(wanted, program->lower[i], program->upper[i]);
        probe->blocked |= probe->values[i] != wanted;
    }
    probe->least = probe->most = 0;
    enum point_status status =
        probe->blocked ? POINT_FAILED : program->evaluate(design, probe->values);
    for (size_t k = program->variable_count; status == POINT_DONE && k < nlp_value_count(program);
         k++) {
        if (base[k] == 0 || probe->values[k] == base[k])
            continue;
        double change = fabs(probe->values[k] / base[k] - 1);
        probe->least = probe->most > 0 ? fmin(probe->least, change) : change;
        probe->most = fmax(probe->most, change);
    }
    return status;
}

/* Grows while the change is faint and in proportion to the move. A change that is faint only
 * because of a large constant bends much sooner. */
static enum point_status grow(struct probe *probe, double *factor)
{
    for (int tries = 0; tries < MOST_PROBES && probe->most < FAINT; tries++) {
        double before = probe->most, stride = before < 1e-5 ? STRIDE * STRIDE : STRIDE;
        enum point_status status = try_move(probe, stride * *factor);
        if (status != POINT_DONE || fabs(probe->most / (stride * before) - 1) > 0.5)
            return status;
        *factor *= stride;
    }
    return POINT_DONE;
}

static enum point_status probe_input(struct probe *probe)
{
    struct design *design = probe->design;
    double factor = 1;
    enum point_status status = try_move(probe, factor);
    for (int tries = 0; tries < MOST_PROBES; tries++) {
        if (status == POINT_FATAL || (status == POINT_DONE && probe->least < VIOLENT))
            break;
        factor /= STRIDE;
        status = try_move(probe, factor);
    }
    if (status != POINT_DONE || probe->most == 0)
        return status;
    if (factor == 1)
        status = grow(probe, &factor);
    for (size_t i = probe->input->offset; i < probe->input->offset + probe->input->size; i++) {
        if (design->guessed[i] != 0)
            design->scale[i] *= factor;
        design->guessed[i] = 0;
    }
    return status;
}

bool scaling_probe(struct design *design)
{
    struct probe probe = {design, .values = numbers_create(nlp_value_count(&design->program))};
    enum point_status status = POINT_DONE;
    for (size_t v = 0; v < design->discipline->input_count && status != POINT_FATAL; v++) {
        probe.input = &design->discipline->variables[v];
        if (numbers_largest(design->guessed + probe.input->offset, probe.input->size) > 0)
            status = probe_input(&probe);
    }
    free(probe.values);
    return status != POINT_FATAL;
}
