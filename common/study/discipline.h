/* One team's file: its inputs, outputs, goal and analysis, and what it lets others see. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "common/base/error.h"
#include "common/base/names.h"
#include "common/base/shape.h"
#include "common/base/vector.h"
#include "common/json/json.h"
#include "common/study/goal.h"
#include "common/units/units.h"

struct analysis_spec;
struct form;

/* Every kind of object in study and discipline files, for form.h's relatives. */
extern const struct form *const file_forms[];

enum algorithm { ALGORITHM_SLSQP, ALGORITHM_MMA, ALGORITHM_COBYLA, ALGORITHM_BOBYQA };

/* What may leave the host besides the named quantities, the objective and the status. */
enum grant { GRANT_DESIGN = 1, GRANT_SENSITIVITIES = 2 };

/* All variables lie in one list: the inputs, then the outputs, each in the file's order. */
struct variable {
    char *name;
    char *units, *description; /* may be NULL */
    size_t offset, size;
    bool is_vector;             /* written as a list, even of one */
    struct shape shape;         /* of a matrix or array */
    bool states_size;           /* in the file or the model; else a formula may tell it */
    char *path;                 /* its name in a framework's model; may be NULL */
    struct conversion to_model; /* from its units to those of a framework's model */
    bool is_integer;            /* it reaches the model as a whole number */
    struct vector choices;      /* the values that it may take, rising; empty if it has no list */
    bool is_relaxed;            /* of a discrete input: the model may be asked between its values */
    bool is_open;               /* a study may name it */
    struct formula *formula;    /* bound to that list; NULL for inputs and the analysis's outputs */
};

struct discipline {
    char *name;
    char *description, *version; /* may be NULL */
    char *path, *directory;      /* of the file that it stands in; the directory is absolute */
    struct variable *variables;
    size_t input_count, output_count;
    size_t input_size, output_size; /* in numbers */
    double *lower, *upper, *start;  /* input_size; infinite where unbounded; start lies within */
    double *scale;                  /* input_size + output_size; 0 where the file gives none */
    size_t *formula_order;          /* variables with a formula, each after those that it uses */
    size_t formula_count;
    struct goal goal;               /* bound to the list of variables */
    struct analysis_spec *analysis; /* NULL if all outputs are formulas */
    enum algorithm algorithm;
    bool lists_open, states_share; /* whether the file has these keys */
    bool shares_version;           /* not a grant, since no method asks for it */
    unsigned grants;
    bool linear_responses; /* whether it answers how its quantities would move with their prices */
    char *canonical;       /* its JSON in one fixed spelling, for the fingerprint */
    struct names variable_names;
};

/* `path` is a discipline file, or a study if `name` picks one of its disciplines. With a
 * discipline file, `name` may be NULL or give the name under which it serves. */
struct discipline *discipline_load(const char *path, const char *name, struct error *error);

/* An OpenMDAO or GEMSEO model knows its own variables, so its file cannot be read without it. This
 * asks it, given the discipline as far as its file goes, and returns for the caller to destroy:
 *
 *     {"variables": {NAME: {"shape": [3], "units": "m", "start": [0, 1, 2]}}, "derivatives": true}
 *
 * In place of those keys a variable may have an "error". */
typedef cJSON *model_asker(const struct discipline *outline, struct error *error);

/* discipline_load, for any kind of analysis. */
struct discipline *discipline_load_asking(const char *path, const char *name, model_asker *ask,
                                          struct error *error);

void discipline_destroy(struct discipline *discipline);

/* NULL if there is none. */
const struct variable *discipline_find(const struct discipline *discipline, const char *name);
