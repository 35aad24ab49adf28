/* The analyses of a supersonic business jet (Agte, Sobieszczanski-Sobieski and Sandusky 1999, as
 * adapted by Tosserams, Kokkolaras, Etman and Rooda 2010).
 *
 * Each copies its numbers through two structs whose members stand in the order of its discipline
 * file. Forces are in lbf, lengths in feet, and every g is feasible at or below zero. */
#pragma once

#include <math.h>
#include <stdio.h>
#include <string.h>

#include <entente/analysis.h>

#define MACH 1.4
#define ALTITUDE 55000.0
#define PI 3.14159265358979323846
#define DEGREE (PI / 180)

entente_analysis aircraft, total_weight, propulsion, aerodynamics, structures;

/* How far a value lies from its reference, as a fraction of at most a quarter. */
static inline double shift(double value, double reference)
{
    return fmin(fmax(value / reference, 0.75), 1.25) - 1;
}

static inline double square(double value)
{
    return value * value;
}

/* Fills `inputs`. False if the discipline file does not fit the two structs. */
static inline int take_inputs(struct entente_call *call, void *inputs, size_t input_bytes,
                              size_t output_bytes)
{
    int input_size = (int)(input_bytes / sizeof(double));
    int output_size = (int)(output_bytes / sizeof(double));
    if (call->input_size != input_size || call->output_size != output_size) {
        snprintf(call->message, sizeof call->message, "this analysis takes %d numbers and gives %d",
                 input_size, output_size);
        return 0;
    }
    memcpy(inputs, call->inputs, input_bytes);
    return 1;
}

static inline int give_outputs(struct entente_call *call, const void *outputs)
{
    memcpy(call->outputs, outputs, (size_t)call->output_size * sizeof(double));
    return ENTENTE_DONE;
}
