/* How far an analysis's outputs scatter about a smooth function, from rounding or from solvers
 * that stop early. A level of noise is relative: to the output, or to its change over the inputs'
 * sizes where that is larger. */
#pragma once

#include <stdbool.h>

#include "worker/model/evaluator.h"

/* An evaluated point, in the analysis's own inputs and outputs. */
struct site {
    struct evaluator *evaluator;
    size_t input_size, output_size;
    double *inputs, *outputs;
    double *lower, *upper;
    double *size; /* of each input, at most the width of its bounds; 0 if it is not to be moved */
};

/* Whether the number has no more significant digits than that. */
bool noise_has_digits(double value, int digits);

/* Whether it could have been printed short, or held in single precision. */
bool noise_looks_rounded(double value);

/* Spends eight evaluations on a line from the site, to `side` 1 or -1; as many again to confirm
 * noise that is not plain rounding; and so on for two longer lines while a `suspected` output stays
 * the same. `level` is 0 for no noise, and 1 if no step changes rounded outputs. Fails the point if
 * too few evaluations succeed. `spreads` are those of struct differencing. */
enum model_status noise_measure(const struct site *site, const bool *suspected, int side,
                                double *level, double *spreads, struct error *error);
