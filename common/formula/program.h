/* A formula bound to its variables: steps on vectors of known size, each after its operands. */
#pragma once

#include "common/formula/formula.h"
#include "common/formula/syntax.h"
#include "common/units/units.h"

#define NO_STEP SIZE_MAX

/* The steps form a tree: each but the last is the operand of exactly one other. Operands of an
 * elementwise step have its size, since scalars among vectors go through OPERATION_REPEAT. */
struct step {
    enum operation operation;
    size_t left, right; /* with one operand, both name it */
    size_t cell, size;  /* its place among the values and the adjoints */
    bool by_row;        /* its element i bears on row i of a vector result, and on no other */
    size_t repeat;      /* else the by_row step through which it bears on all rows, or NO_STEP */
    union {
        double number;
        struct conversion conversion;
        struct {
            size_t column;    /* among the caller's variables */
            size_t slot;      /* among the numbers that this formula names */
            size_t *elements; /* how far each lies from those; NULL if they lie side by side */
        };
    };
};

struct program {
    struct step *steps;
    size_t step_count;
    struct shape shape; /* of the result */
    char *units;        /* of the result, or NULL */
    size_t *reads;      /* the steps that read a variable */
    size_t read_count;
    double *values, *adjoints;
    size_t *entry_of_slot; /* where a row that is being built holds each slot's derivative */
};

/* The caller clears `program`, after a failure too. */
bool program_compile(struct program *program, const struct syntax *syntax,
                     const struct formula_symbol *symbols, struct error *error);
void program_clear(struct program *program);

/* Returns the values of the last step, which hold until the next run. */
const double *program_run(struct program *program, const double *variables);

/* Adds the rows of the last run. */
void program_differentiate(struct program *program, struct sparse *jacobian);
