/* A program's quadratic model at a point, in scaled variables: its step, and its verdict. */
#pragma once

#include <stdbool.h>

#include "common/numerics/nlp.h"

struct local_model {
    const struct nlp *program;
    double *sizes;    /* of the variables */
    double *slopes;   /* of the cost, by each value */
    double *gradient; /* of the cost */
    /* Stored as in bfgs.h, and built with the penalty's part; the caller adds the rest. If it is
     * only a diagonal, that part is the sum of the squares of these rows. */
    double *hessian;
    struct sparse squares;
    double *constraint_scales;
    double *constants; /* scaled constraints, feasible at or below zero */
    struct sparse rows;
    bool *is_equality;
    /* Set by solving: */
    double *step;
    double *multipliers; /* in the program's units */
    bool elastic;        /* the step cannot meet the linearized constraints */
};

void local_model_init(struct local_model *model, const struct nlp *program);
void local_model_clear(struct local_model *model);

/* The iterate must have its Jacobian. */
void local_model_build(struct local_model *model, const struct iterate *iterate);

/* Finds the best step of at most `radius` in each scaled variable. */
void local_model_solve(struct local_model *model, const double *values, double radius);

/* After solving: sets the iterate's multipliers, violation and optimality. */
void local_model_judge(const struct local_model *model, struct iterate *iterate);
