/* Measures the sizes of size.h, by evaluating the model near a point. */
#pragma once

#include <stdbool.h>

#include "common/numerics/nlp.h"

struct size_problem {
    const struct nlp *program;
    struct iterate *iterate; /* evaluated */
    const size_t *ends;      /* of runs of variables that are probed together, as a vector's are */
    size_t runs;
    const double *given; /* each one's `scale`, or 0 */
    const double *used;  /* not 0 where the model reads it */
    const size_t *shown; /* the values that count, besides the objective and the constraints */
    size_t shown_count;
    double *size;
    double *guessed; /* 1 where the model did not answer */
};

/* Without an evaluation. Marks the sizes that are mere guesses. */
void size_assume(const struct size_problem *problem);
/* Lowers sizes over which the model bends far too much. Two evaluations where none does. */
enum point_status size_lower(const struct size_problem *problem);
/* Lowers sizes that would change the objective by far more than its value, as where a model is
 * linear in a variable with an offset. The iterate must have its Jacobian. */
void size_cap(const struct size_problem *problem);
/* Raises sizes to which the model hardly answers. It needs the Jacobian too. */
enum point_status size_raise(const struct size_problem *problem);
