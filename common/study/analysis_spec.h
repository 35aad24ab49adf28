/* The "analysis" object of a discipline file. Reading it opens none of the files that it names. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/base/words.h"
#include "common/json/form.h"
#include "common/study/discipline.h"

/* Whether an analysis gives derivatives, where its file does not say. */
enum derivatives { DERIVATIVES_NEVER, DERIVATIVES_IF_STATED, DERIVATIVES_IF_OFFERED };

/* A row for each "format" of a "command": its kind, its word in files, the function in
 * worker/adapters/ that creates it, and its derivatives. The first is the default. */
#define ANALYSIS_FORMATS(ROW)                                                         \
    ROW(ANALYSIS_JSON, "json", json_program_create, DERIVATIVES_IF_OFFERED)           \
    ROW(ANALYSIS_JSON_LINES, "json-lines", json_lines_create, DERIVATIVES_IF_OFFERED) \
    ROW(ANALYSIS_DAKOTA, "dakota", dakota_create, DERIVATIVES_IF_STATED)              \
    ROW(ANALYSIS_NOMAD, "nomad", nomad_create, DERIVATIVES_NEVER)                     \
    ROW(ANALYSIS_TEMPLATE, "template", template_create, DERIVATIVES_NEVER)

#define KIND(kind, word, create, derivatives) kind,
enum analysis_kind { ANALYSIS_FORMATS(KIND) ANALYSIS_LIBRARY, ANALYSIS_PYTHON };
#undef KIND

/* What a Python analysis names: a function to call, or one that builds a framework's model. */
enum python_kind { PYTHON_FUNCTION, PYTHON_OPENMDAO, PYTHON_GEMSEO, PYTHON_KIND_COUNT };
/* Their keys under "analysis". */
extern const char *const python_keys[PYTHON_KIND_COUNT];

enum difference_scheme { DIFFERENCES_AUTO, DIFFERENCES_FORWARD, DIFFERENCES_CENTRAL };

/* Which line of a NOMAD black box is its answer, if several could be. */
enum answer_line { ANSWER_FIRST, ANSWER_LAST, ANSWER_UNSTATED };

/* A variable as the analysis sees it. */
struct port {
    const char *name;    /* the discipline's own string */
    size_t offset, size; /* among the analysis's inputs, or its outputs */
    bool is_vector;
    bool is_whole; /* an input that is written without a decimal point */
    struct shape shape;
    bool is_relaxed; /* a discrete input that may also lie between its values */
};

struct port port_of(const struct variable *variable, size_t offset);

struct ports {
    struct port *items;
    size_t count;
    size_t size;    /* in numbers */
    size_t *places; /* of each number, in the discipline's list of variables */
};

#define LAST_ROW SIZE_MAX

/* Where an output stands in a program's text. */
struct output_location {
    char *file;        /* in the working folder; NULL for stdout */
    char *after;       /* NULL: the output's name; "": the start of the text */
    size_t occurrence; /* of `after`, from 1; 0 for the last */
    size_t line;       /* lines down from there, or LAST_ROW */
    size_t skip;       /* fields to pass over */
    size_t stride;     /* fields from one element to the next */
};

struct analysis_spec {
    enum analysis_kind kind;
    struct ports inputs, outputs;
    bool derivatives; /* whether to ask for them, or to use those that it offers */

    char *module, *function; /* a library's name or path, or a Python file's absolute path */
    enum python_kind python_kind;
    bool is_import;       /* `module` is a Python module's dotted name instead */
    struct words command; /* as written; for Python, the interpreter */
    struct words launcher;
    bool isolate;         /* the library runs in processes of its own */
    bool keeps_directory; /* those work in the worker's, as the library did before it crashed */

    struct words files, linked_files; /* as written, with forward slashes */
    char *work_directory;             /* absolute; may be NULL */

    char *parameters_file, *results_file; /* Dakota's */
    struct words decks, templates;        /* each deck is written from the template beside it */
    char *stdin_file;                     /* may be NULL */
    struct output_location *locations;    /* one for each output of a template's program */

    double timeout;        /* in seconds; 0 for none */
    double outage_timeout; /* in seconds; 0 if not given */
    double failure_above;  /* an output of this magnitude marks a failure; 0 if not given */
    size_t retries, parallel;
    bool cache, recheck;
    bool aprepro; /* the form of Dakota's parameters file */

    double noise, step; /* relative; 0 if not given */
    enum difference_scheme differences;
    enum answer_line answer; /* of a NOMAD black box */
};

extern const struct form analysis_form;

/* Whether an "analysis" object, which may be NULL, has "openmdao" or "gemseo". */
bool analysis_names_framework(const cJSON *node);

/* The discipline needs its variables, sizes and directory, and must outlive the result. */
struct analysis_spec *analysis_spec_read(const cJSON *node, const struct discipline *discipline,
                                         struct error *error);
void analysis_spec_destroy(struct analysis_spec *spec);

/* Whether its bounds hold every element of one of `inputs` at a whole number. */
bool analysis_is_whole_constant(const struct discipline *discipline, const struct ports *inputs,
                                const struct port *port);

/* NULL if there is none. */
const struct port *ports_find(const struct ports *ports, const char *name);

/* Adds `; did you mean "span"?` to the error where a port has nearly that name. Returns false. */
bool ports_suggest(const struct ports *ports, const char *name, struct error *error);

/* Whether a path is relative and never climbs out of the folder that it starts in. */
bool path_stays_inside(const char *path);
