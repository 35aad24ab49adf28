/* Formulas over named scalars, vectors and arrays, with exact derivatives. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "common/base/error.h"
#include "common/base/shape.h"
#include "common/base/sparse.h"

struct formula;

enum relation { RELATION_NONE, RELATION_AT_MOST, RELATION_AT_LEAST, RELATION_EQUAL };

/* Where a name's numbers lie in the list of variables that evaluation is given. */
struct formula_symbol {
    size_t offset, size;
    const char *units; /* NULL: none given, so it fits anything and is never converted */
    struct shape shape;
};

/* Whether formulas can spell this name of a variable or of a discipline. */
bool formula_check_name(const char *name, bool is_discipline, struct error *error);

/* Reads the syntax alone. A name may be qualified, as in aero.lift. A constraint is two formulas
 * around a relation, and its value is left minus right. Errors give the position. */
struct formula *formula_parse(const char *text, bool is_constraint, struct error *error);
void formula_destroy(struct formula *formula);

const char *formula_text(const struct formula *formula);
enum relation formula_relation(const struct formula *formula);

/* Each name once, in order of first use. */
size_t formula_name_count(const struct formula *formula);
const char *formula_name(const struct formula *formula, size_t index);
/* Adds the place of that first use to the cause that is in `error`, and returns false. */
bool formula_blame_name(const struct formula *formula, size_t index, struct error *error);

/* Its text, with each name that has a replacement, rather than NULL, spelt as that. The caller
 * frees it. */
char *formula_rewrite(const struct formula *formula, char *const *replacements);

/* Takes a symbol for each name, and checks sizes, indexes and units. Where operands must agree in
 * units, the right one is converted to the left one's. Needed before anything below. */
bool formula_bind(struct formula *formula, const struct formula_symbol *symbols,
                  struct error *error);

size_t formula_size(const struct formula *formula);
const struct shape *formula_shape(const struct formula *formula);
/* Those of its value, as one of its names spells them. NULL where that is not certain. */
const char *formula_units(const struct formula *formula);
/* Finds them for a formula that was bound without units, from those of each name, or NULL. */
void formula_infer_units(struct formula *formula, const char *const *units);

/* Gives formula_size() values, which are not finite outside a function's domain. `jacobian` may be
 * NULL; else it gains a row for each value, with columns that index `variables`. Its pattern is
 * the same at every point and its entries are finite: a vertical slope is given as a steep one.
 * Works in the formula's own memory, so one thread at a time. */
void formula_evaluate(struct formula *formula, const double *variables, double *values,
                      struct sparse *jacobian);

/* The factor that turns left minus right into a value that is feasible at or below zero. */
static inline double relation_sign(enum relation relation)
{
    return relation == RELATION_AT_LEAST ? -1 : 1;
}
