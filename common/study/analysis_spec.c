#include "common/study/analysis_spec.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/tree.h"
#include "common/study/output_location.h"

enum { MOST_RETRIES = 100, MOST_PARALLEL = 256 };

/* The object as it stands: the plain keys go straight into the spec. */
struct written {
    struct analysis_spec spec;
    const cJSON *library, *python[PYTHON_KIND_COUNT], *command, *interpreter, *launcher, *inputs,
        *outputs;
    const cJSON *files, *linked_files, *work_directory, *templates;
    const cJSON *parameters_file, *results_file, *stdin_file;
    size_t digits;
};

#define WORD(kind, word, create, derivatives) word,
#define DERIVATIVES(kind, word, create, derivatives) [kind] = (derivatives),

static const char *const formats[] = {ANALYSIS_FORMATS(WORD) NULL};
static const enum derivatives derivatives_of[] = {[ANALYSIS_LIBRARY] = DERIVATIVES_IF_STATED,
                                                  [ANALYSIS_PYTHON] = DERIVATIVES_IF_OFFERED,
                                                  ANALYSIS_FORMATS(DERIVATIVES)};
static const char *const answers[] = {"first", "last", NULL};
const char *const python_keys[] = {"python", "openmdao", "gemseo"};
static const char *const schemes[] = {"auto", "forward", "central", NULL};

#define AT(part) .offset = offsetof(struct written, part)

static const struct field analysis_fields[] = {
    {"library", FIELD_NODE, AT(library), .mistaken = "lib so dll"},
    {"function", FIELD_TEXT, AT(spec.function), .mistaken = "symbol entry"},
    {"python", FIELD_NODE, AT(python[PYTHON_FUNCTION]), .mistaken = "script module"},
    {"openmdao", FIELD_NODE, AT(python[PYTHON_OPENMDAO]), .mistaken = "om problem"},
    {"gemseo", FIELD_NODE, AT(python[PYTHON_GEMSEO]), .mistaken = "gems"},
    {"interpreter", FIELD_NODE, AT(interpreter), .mistaken = "venv"},
    {"command", FIELD_NODE, AT(command), .mistaken = "cmd program executable driver run args"},
    {"format", FIELD_CHOICE, AT(spec.kind), .choices = formats, .mistaken = "type kind protocol"},
    {"inputs", FIELD_LIST, AT(inputs)},
    {"derivatives", FIELD_FLAG, AT(spec.derivatives), .mistaken = "jacobian gradient gradients"},
    {"timeout", FIELD_POSITIVE, AT(spec.timeout), .mistaken = "time_limit seconds"},
    {"retries", FIELD_COUNT, AT(spec.retries), .most = MOST_RETRIES, .mistaken = "retry attempts"},
    {"parallel", FIELD_COUNT, AT(spec.parallel), .least = 1, .most = MOST_PARALLEL,
     .mistaken = "jobs threads workers concurrency"},
    {"launcher", FIELD_NODE, AT(launcher)},
    {"isolate", FIELD_FLAG, AT(spec.isolate)},
    {"files", FIELD_NODE, AT(files), .mistaken = "copy copy_files"},
    {"linked_files", FIELD_NODE, AT(linked_files), .mistaken = "link_files"},
    {"work_directory", FIELD_NODE, AT(work_directory), .mistaken = "workdir cwd directory folder"},
    {"parameters_file", FIELD_NODE, AT(parameters_file)},
    {"results_file", FIELD_NODE, AT(results_file)},
    {"aprepro", FIELD_FLAG, AT(spec.aprepro), .mistaken = "dprepro parameters_format"},
    {"answer", FIELD_CHOICE, AT(spec.answer), .choices = answers},
    {"failure_above", FIELD_POSITIVE, AT(spec.failure_above)},
    {"templates", FIELD_OBJECT, AT(templates), .mistaken = "deck decks"},
    {"stdin", FIELD_NODE, AT(stdin_file)},
    {"outputs", FIELD_OBJECT, AT(outputs), .mistaken = "extract parse"},
    {"cache", FIELD_FLAG, AT(spec.cache)},
    {"recheck", FIELD_FLAG, AT(spec.recheck)},
    {"outage_timeout", FIELD_POSITIVE, AT(spec.outage_timeout), .mistaken = "patience outage"},
    {"digits", FIELD_COUNT, AT(digits), .least = 1, .most = 17, .mistaken = "precision"},
    {"noise", FIELD_POSITIVE, AT(spec.noise)},
    {"step", FIELD_POSITIVE, AT(spec.step), .mistaken = "step_size fd_step"},
    {"differences", FIELD_CHOICE, AT(spec.differences), .choices = schemes},
    {.key = "description", .kind = FIELD_IGNORED},
};

const struct form analysis_form = {"under \"analysis\"", analysis_fields, COUNT_OF(analysis_fields),
                                   file_forms};

#define ONLY(kind) (1U << (kind))

/* Keys that would silently do nothing with another kind. */
static const struct {
    const char *key;
    unsigned kinds;
    const char *goes_with;
} special_keys[] = {
    {"function", ONLY(ANALYSIS_LIBRARY) | ONLY(ANALYSIS_PYTHON), "\"library\""},
    {"isolate", ONLY(ANALYSIS_LIBRARY), "\"library\""},
    {"interpreter", ONLY(ANALYSIS_PYTHON), "\"python\""},
    {"format", ~(ONLY(ANALYSIS_LIBRARY) | ONLY(ANALYSIS_PYTHON)), "\"command\""},
    {"parameters_file", ONLY(ANALYSIS_DAKOTA), "\"format\": \"dakota\""},
    {"results_file", ONLY(ANALYSIS_DAKOTA), "\"format\": \"dakota\""},
    {"aprepro", ONLY(ANALYSIS_DAKOTA), "\"format\": \"dakota\""},
    {"answer", ONLY(ANALYSIS_NOMAD), "\"format\": \"nomad\""},
    {"templates", ONLY(ANALYSIS_TEMPLATE), "\"format\": \"template\""},
    {"stdin", ONLY(ANALYSIS_TEMPLATE), "\"format\": \"template\""},
    {"outputs", ONLY(ANALYSIS_TEMPLATE), "\"format\": \"template\""},
};

static struct ports ports_create(size_t most_count, size_t most_size)
{
    return (struct ports){.items = memory_array(most_count, sizeof(struct port)),
                          .places = memory_array(most_size, sizeof(size_t))};
}

struct port port_of(const struct variable *variable, size_t offset)
{
    return (struct port){
        variable->name,       offset,          variable->size,      variable->is_vector,
        variable->is_integer, variable->shape, variable->is_relaxed};
}

static void ports_add(struct ports *ports, const struct variable *variable)
{
    ports->items[ports->count++] = port_of(variable, ports->size);
    for (size_t i = 0; i < variable->size; i++)
        ports->places[ports->size++] = variable->offset + i;
}

static void ports_clear(struct ports *ports)
{
    free(ports->items);
    free(ports->places);
}

static bool add_listed_input(const cJSON *item, const struct discipline *discipline,
                             const struct ports *all, struct ports *inputs, struct error *error)
{
    const char *name;
    if (!document_string(item, &name, error))
        return false;
    const struct port *port = ports_find(all, name);
    if (!port) {
        document_fail(item, error, "the discipline has no input \"%s\"", name);
        return ports_suggest(all, name, error);
    }
    if (ports_find(inputs, name))
        return document_fail(item, error, "\"%s\" is listed twice", name);
    ports_add(inputs, &discipline->variables[port - all->items]);
    return true;
}

static bool read_ports(const cJSON *listed, const struct discipline *discipline,
                       struct analysis_spec *spec, struct error *error)
{
    spec->inputs = ports_create(discipline->input_count, discipline->input_size);
    spec->outputs = ports_create(discipline->output_count, discipline->output_size);
    for (size_t i = 0; i < discipline->input_count + discipline->output_count; i++) {
        const struct variable *variable = &discipline->variables[i];
        if (!variable->formula)
            ports_add(i < discipline->input_count ? &spec->inputs : &spec->outputs, variable);
    }
    if (!listed)
        return true;
    struct ports all = spec->inputs;
    spec->inputs = ports_create(all.count, all.size);
    bool ok = true;
    for (const cJSON *item = listed->child; item && ok; item = item->next)
        ok = add_listed_input(item, discipline, &all, &spec->inputs, error);
    ports_clear(&all);
    return ok;
}

static char *make_absolute(char *path, const struct discipline *discipline)
{
    if (!path || path[0] == '/')
        return path;
    char *absolute = string_format("%s/%s", discipline->directory, path);
    free(path);
    return absolute;
}

static bool read_paths(const cJSON *node, struct words *paths, struct error *error)
{
    bool is_list = cJSON_IsArray(node);
    for (const cJSON *item = is_list ? node->child : node; item;
         item = is_list ? item->next : NULL) {
        char *path = document_relative_path(item, error);
        if (!path)
            return false;
        words_add(paths, path);
    }
    return true;
}

static bool read_lone_word(const cJSON *node, const struct discipline *discipline,
                           struct words *words, struct error *error)
{
    char *word = document_relative_path(node, error);
    if (!word)
        return false;
    words_add(words, word);
    char *path = make_absolute(string_copy(word), discipline);
    bool is_one_word = !strchr(word, ' ') || access(path, F_OK) == 0;
    free(path);
    return is_one_word || document_fail(node, error,
                                        "no shell splits this text; write a list with a word in "
                                        "each item, as in [\"./solver\", \"--fast\"]");
}

static bool read_command(const cJSON *node, const struct discipline *discipline,
                         struct words *words, struct error *error)
{
    if (!node)
        return true;
    if (cJSON_IsString(node))
        return read_lone_word(node, discipline, words, error);
    if (!cJSON_IsArray(node) || !node->child)
        return document_expected(node, "a list of a program and its arguments", error);
    if (!read_lone_word(node->child, discipline, words, error))
        return false;
    for (const cJSON *item = node->child->next; item; item = item->next) {
        const char *word;
        if (!document_string(item, &word, error))
            return false;
        words_add(words, string_copy(word));
    }
    return true;
}

bool analysis_names_framework(const cJSON *node)
{
    return json_has(node, python_keys[PYTHON_OPENMDAO]) ||
           json_has(node, python_keys[PYTHON_GEMSEO]);
}

static bool read_kind(const cJSON *node, struct written *written, struct error *error)
{
    struct analysis_spec *spec = &written->spec;
    int kinds = !!written->library + !!written->command;
    for (enum python_kind kind = 0; kind < PYTHON_KIND_COUNT; kind++) {
        kinds += !!written->python[kind];
        spec->python_kind = written->python[kind] ? kind : spec->python_kind;
    }
    if (kinds != 1)
        return document_fail(node, error,
                             "\"analysis\" needs exactly one of \"library\", \"python\", "
                             "\"openmdao\", \"gemseo\" and \"command\"");
    if (!written->command)
        spec->kind = written->library ? ANALYSIS_LIBRARY : ANALYSIS_PYTHON;
    for (size_t i = 0; i < COUNT_OF(special_keys); i++)
        if (json_has(node, special_keys[i].key) && !(special_keys[i].kinds & ONLY(spec->kind)))
            return document_fail_key(json_find(node, special_keys[i].key), error,
                                     "\"%s\" goes with %s", special_keys[i].key,
                                     special_keys[i].goes_with);
    if (spec->derivatives && derivatives_of[spec->kind] == DERIVATIVES_NEVER)
        return document_fail(json_find(node, "derivatives"), error,
                             "the format \"%s\" has no derivatives", formats[spec->kind]);
    if (!json_has(node, "derivatives"))
        spec->derivatives = derivatives_of[spec->kind] == DERIVATIVES_IF_OFFERED;
    return true;
}

static bool read_library(const cJSON *node, struct written *written, struct error *error)
{
    struct analysis_spec *spec = &written->spec;
    if (!(spec->module = document_relative_path(written->library, error)))
        return false;
    if (!spec->function)
        return document_fail(node, error, "a \"library\" needs the key \"function\"");
    static const char *const need_processes[] = {"timeout", "launcher", "files", "linked_files",
                                                 "work_directory"};
    const char *reason = spec->parallel > 1 ? "parallel" : NULL;
    for (size_t i = 0; i < COUNT_OF(need_processes); i++)
        if (json_has(node, need_processes[i]))
            reason = need_processes[i];
    if (reason && !spec->isolate && json_has(node, "isolate"))
        return document_fail(json_find(node, "isolate"), error,
                             "a library with \"%s\" must be isolated", reason);
    spec->isolate = spec->isolate || reason;
    return true;
}

static bool looks_like_import(const char *name)
{
    const char *ending = strrchr(name, '.');
    return !strchr(name, '/') && !(ending && strcmp(ending, ".py") == 0);
}

static bool read_python(struct written *written, const struct discipline *discipline,
                        struct error *error)
{
    struct analysis_spec *spec = &written->spec;
    const cJSON *node = written->python[spec->python_kind];
    if (!(spec->module = document_relative_path(node, error)))
        return false;
    char *colon = strrchr(spec->module, ':');
    if (colon && !spec->function) {
        spec->function = string_copy(colon + 1);
        *colon = '\0';
    }
    if (!spec->function || !spec->function[0] || !spec->module[0])
        return document_expected(node, "a file or module and a function, as in model.py:analyse",
                                 error);
    char *path = make_absolute(string_copy(spec->module), discipline);
    spec->is_import = looks_like_import(spec->module) && !tree_is_file(path);
    free(path);
    if (!spec->is_import)
        spec->module = make_absolute(spec->module, discipline);
    return read_command(written->interpreter, discipline, &spec->command, error);
}

static bool read_template(struct written *written, struct error *error)
{
    struct analysis_spec *spec = &written->spec;
    spec->locations = memory_array(spec->outputs.count, sizeof *spec->locations);
    for (size_t i = 0; i < spec->outputs.count; i++)
        spec->locations[i].stride = 1;
    const cJSON *item;
    cJSON_ArrayForEach (item, written->outputs) {
        if (!output_location_read(item, spec, error))
            return false;
    }
    cJSON_ArrayForEach (item, written->templates) {
        if (!path_stays_inside(item->string))
            return document_fail_key(item, error, "a deck must lie inside the working folder");
        char *path = document_relative_path(item, error);
        if (!path)
            return false;
        words_add(&spec->decks, string_copy(item->string));
        words_add(&spec->templates, path);
    }
    return inner_path_read(written->stdin_file, &spec->stdin_file, error);
}

bool analysis_is_whole_constant(const struct discipline *discipline, const struct ports *inputs,
                                const struct port *port)
{
    for (size_t k = 0; k < port->size; k++) {
        size_t place = inputs->places[port->offset + k];
        double lower = discipline->lower[place];
        if (lower != discipline->upper[place] || lower != round(lower) || fabs(lower) > 1e15)
            return false;
    }
    return true;
}

/* Dakota writes its discrete variables so, and NOMAD every whole number. Elsewhere a model may
 * count on the decimal point, so its file has to say "integer". */
static void mark_whole_constants(struct ports *inputs, const struct discipline *discipline)
{
    for (struct port *port = inputs->items; port < inputs->items + inputs->count; port++)
        port->is_whole |= analysis_is_whole_constant(discipline, inputs, port);
}

static bool read_details(const cJSON *node, struct written *written,
                         const struct discipline *discipline, struct error *error)
{
    struct analysis_spec *spec = &written->spec;
    switch (spec->kind) {
    case ANALYSIS_LIBRARY:
        return read_library(node, written, error);
    case ANALYSIS_PYTHON:
        return read_python(written, discipline, error);
    case ANALYSIS_TEMPLATE:
        return read_template(written, error);
    case ANALYSIS_NOMAD:
        mark_whole_constants(&spec->inputs, discipline);
        return true;
    case ANALYSIS_DAKOTA:
        mark_whole_constants(&spec->inputs, discipline);
        spec->parameters_file = string_copy("params.in");
        spec->results_file = string_copy("results.out");
        return inner_path_read(written->parameters_file, &spec->parameters_file, error) &&
               inner_path_read(written->results_file, &spec->results_file, error);
    default:
        return true;
    }
}

static bool read_shared_keys(const cJSON *node, struct written *written,
                             const struct discipline *discipline, struct error *error)
{
    struct analysis_spec *spec = &written->spec;
    if (spec->noise >= 1)
        return document_expected(json_find(node, "noise"), "a fraction below 1", error);
    if (spec->step > 0.25)
        return document_expected(json_find(node, "step"), "a fraction of at most 0.25", error);
    if (written->digits) /* the spread of a rounding error, for a leading digit near 2 */
        spec->noise = fmax(spec->noise, 1.5 * pow(10, -(double)written->digits));
    if (written->work_directory &&
        !(spec->work_directory =
              make_absolute(document_relative_path(written->work_directory, error), discipline)))
        return false;
    return read_command(written->command, discipline, &spec->command, error) &&
           read_command(written->launcher, discipline, &spec->launcher, error) &&
           read_paths(written->files, &spec->files, error) &&
           read_paths(written->linked_files, &spec->linked_files, error);
}

struct analysis_spec *analysis_spec_read(const cJSON *node, const struct discipline *discipline,
                                         struct error *error)
{
    struct written written = {.spec = {.answer = ANSWER_UNSTATED,
                                       .retries = 1,
                                       .parallel = 1,
                                       .cache = true,
                                       .recheck = true}};
    bool ok = form_read(&analysis_form, node, &written, error) &&
              read_kind(node, &written, error) &&
              read_ports(written.inputs, discipline, &written.spec, error) &&
              read_shared_keys(node, &written, discipline, error) &&
              read_details(node, &written, discipline, error);
    struct analysis_spec *spec = memory_copy(&written.spec, 1, sizeof *spec);
    if (ok)
        return spec;
    analysis_spec_destroy(spec);
    return NULL;
}

void analysis_spec_destroy(struct analysis_spec *spec)
{
    if (!spec)
        return;
    for (size_t i = 0; spec->locations && i < spec->outputs.count; i++) {
        free(spec->locations[i].file);
        free(spec->locations[i].after);
    }
    free(spec->locations);
    ports_clear(&spec->inputs);
    ports_clear(&spec->outputs);
    free(spec->module);
    free(spec->function);
    words_clear(&spec->command);
    words_clear(&spec->launcher);
    words_clear(&spec->files);
    words_clear(&spec->linked_files);
    free(spec->work_directory);
    free(spec->parameters_file);
    free(spec->results_file);
    words_clear(&spec->decks);
    words_clear(&spec->templates);
    free(spec->stdin_file);
    free(spec);
}
