/* The first-order test. It depends on no unit and on no constant in the objective. */
#pragma once

#include "coordinator/method/sensitivity/search.h"

/* Sets the prices, and gives the largest scaled residual or want of complementarity with them.
 * They are the step's multipliers, unless those miss `tolerance` and `thorough` finds better. */
double optimality_measure(struct sensitivity *search, double tolerance, bool thorough);

/* Whether the step takes a variable far, toward no near bound, for a gain that is small only
 * because the variable's size is misjudged. */
bool optimality_runs_on(const struct sensitivity *search, double tolerance);

/* Marks with 1 each variable that never moved and that no slope says anything about: it could as
 * well lie at a maximum. Gives whether there is one. */
bool optimality_find_blind(const struct sensitivity *search, double *blind);
