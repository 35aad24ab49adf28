/* Takes an output's numbers out of a program's text. */
#pragma once

#include "common/analysis_spec.h"
#include "worker/analysis/figure.h"

/* Fills the port's size of `values`. Those that the program did not have become NaN. */
bool pick_numbers(struct span text, const struct pick *pick, const struct port *port,
                  double *values, struct error *error);
