/* The evaluations around a point that finite differences are made of. They stay within the bounds,
 * and go round points that fail. */
#pragma once

#include "worker/model/noise.h"

/* Those for one input. */
struct column {
    double step;      /* 0 if it is not moved */
    size_t count;     /* of samples: 1 or 2, or 0 if it cannot move */
    double offset[2]; /* of each from the site, as the model read it */
    double *outputs[2];
    size_t tried;    /* of the list of places */
    bool has_failed; /* at any of them */
};

struct stencil {
    struct column *columns;
    double *outputs;
    struct job *jobs;
};

struct stencil stencil_create(size_t input_size, size_t output_size);
void stencil_clear(struct stencil *stencil);

/* Takes `wanted` samples, 1 or 2, for each input, `step` times its size away. Fails the point only
 * if some input can be moved nowhere without a failure. */
enum model_status stencil_sample(struct stencil *stencil, const struct site *site, double step,
                                 size_t wanted, struct error *error);

/* The derivative of an output, to second order where there are two samples. */
static inline double column_slope(const struct column *column, size_t output, double at_site)
{
    if (column->count == 0)
        return 0;
    double near = column->offset[0], far = column->offset[1];
    double slope = (column->outputs[0][output] - at_site) / near;
    if (column->count == 1)
        return slope;
    return (far * slope - near * ((column->outputs[1][output] - at_site) / far)) / (far - near);
}
