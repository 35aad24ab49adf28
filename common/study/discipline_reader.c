/* Reads a discipline from its own file, or from a study. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/spelling.h"
#include "common/study/analysis_spec.h"
#include "common/study/reader.h"

static const char *const algorithms[] = {[ALGORITHM_SLSQP] = "slsqp",
                                         [ALGORITHM_MMA] = "mma",
                                         [ALGORITHM_COBYLA] = "cobyla",
                                         [ALGORITHM_BOBYQA] = "bobyqa",
                                         NULL};

static const struct field optimizer_fields[] = {
    {"algorithm", FIELD_CHOICE, .offset = offsetof(struct discipline, algorithm),
     .choices = algorithms, .mistaken = "name method type solver"},
};

const struct form optimizer_form = {"under \"optimizer\"", optimizer_fields,
                                    COUNT_OF(optimizer_fields), file_forms};

static bool read_directory(struct discipline *discipline, const cJSON *node, struct error *error)
{
    char *path = node ? document_path(node, error) : string_copy(discipline->path);
    if (!path)
        return false;
    discipline->directory = realpath(node ? path : dirname(path), NULL);
    if (!discipline->directory && node)
        document_fail(node, error, "cannot find the folder %s: %s", path, strerror(errno));
    else if (!discipline->directory)
        error_set(error, "cannot find the folder of %s: %s", discipline->path, strerror(errno));
    free(path);
    return discipline->directory;
}

static bool refuse_paths(const cJSON *variables, struct error *error)
{
    const cJSON *item;
    cJSON_ArrayForEach (item, variables) {
        if (json_has(item, "path"))
            return document_fail_key(
                json_find(item, "path"), error,
                "\"path\" goes with an analysis by \"openmdao\" or \"gemseo\"");
    }
    return true;
}

static bool read_analysis(struct discipline *discipline, const struct discipline_entry *entry,
                          struct error *error)
{
    if (!analysis_names_framework(entry->analysis) &&
        !(refuse_paths(entry->inputs, error) && refuse_paths(entry->outputs, error)))
        return false;
    if (entry->analysis) {
        discipline->analysis = analysis_spec_read(entry->analysis, discipline, error);
        return discipline->analysis;
    }
    for (const cJSON *item = entry->outputs ? entry->outputs->child : NULL; item; item = item->next)
        if (!json_has(item, "formula"))
            return document_fail_key(item, error,
                                     "nothing computes the output \"%s\"; give it a \"formula\", "
                                     "or give the discipline an \"analysis\"",
                                     item->string);
    return true;
}

static bool read_optimizer(struct discipline *discipline, const cJSON *node, struct error *error)
{
    bool read = cJSON_IsString(node)
                    ? document_choice(node, algorithms, (int *)&discipline->algorithm, error)
                    : !node || form_read(&optimizer_form, node, discipline, error);
    for (size_t i = 0; read && i < discipline->goal.constraint_count; i++) {
        const struct constraint *constraint = &discipline->goal.constraints[i];
        bool is_equality = formula_relation(constraint->formula) == RELATION_EQUAL;
        if (discipline->algorithm == ALGORITHM_BOBYQA ||
            (discipline->algorithm == ALGORITHM_MMA && is_equality))
            return document_fail(node, error, "%s cannot keep the %s \"%s\"; use slsqp or cobyla",
                                 algorithms[discipline->algorithm],
                                 is_equality ? "equality" : "constraint", constraint->name);
    }
    return read;
}

static bool read_open(struct discipline *discipline, const cJSON *list, struct error *error)
{
    discipline->lists_open = list != NULL;
    for (size_t i = 0; i < discipline->input_count + discipline->output_count; i++)
        discipline->variables[i].is_open = !list;
    for (const cJSON *item = list ? list->child : NULL; item; item = item->next) {
        const char *name;
        if (!document_string(item, &name, error))
            return false;
        const struct variable *variable = discipline_require(discipline, name, error);
        if (!variable)
            return document_blame(item, error);
        discipline->variables[variable - discipline->variables].is_open = true;
    }
    return true;
}

static bool read_grant(struct discipline *discipline, const cJSON *node, struct error *error)
{
    static const char *const words[] = {"links", "design", "sensitivities", "version", NULL};
    static const unsigned grants[] = {0, GRANT_DESIGN, GRANT_SENSITIVITIES, 0};
    int index;
    if (!document_choice(node, words, &index, error))
        return false;
    discipline->grants |= grants[index];
    discipline->shares_version |= strcmp(words[index], "version") == 0;
    return true;
}

static bool read_share(struct discipline *discipline, const cJSON *node, struct error *error)
{
    discipline->states_share = node != NULL;
    if (!node)
        return true;
    if (!cJSON_IsArray(node))
        return read_grant(discipline, node, error);
    for (const cJSON *item = node->child; item; item = item->next)
        if (!read_grant(discipline, item, error))
            return false;
    return true;
}

/* Without the `report` of a framework's model, it reads only enough to ask for that. */
static bool read_parts(struct discipline *discipline, const cJSON *object,
                       const struct discipline_entry *entry, const cJSON *report,
                       struct error *error)
{
    if (json_count(entry->inputs) + json_count(entry->outputs) == 0)
        return document_fail(object, error, "a discipline needs \"inputs\" or \"outputs\"");
    if (!name_check_label(discipline->name, error))
        return document_blame(object, error);
    discipline->linear_responses = entry->linear_responses;
    if (!read_directory(discipline, entry->directory, error) ||
        !variables_read(discipline, entry->inputs, entry->outputs, json_find(report, "variables"),
                        error))
        return false;
    if (!report && analysis_names_framework(entry->analysis))
        return read_analysis(discipline, entry, error);
    if (!formulas_read(discipline, object, error) ||
        !variables_read_scales(discipline, entry->inputs, entry->outputs, error) ||
        !read_analysis(discipline, entry, error))
        return false;
    discrete_relax_formula_inputs(discipline, entry->inputs);
    return read_optimizer(discipline, entry->optimizer, error) &&
           read_open(discipline, entry->open, error) && read_share(discipline, entry->share, error);
}

static struct discipline *read_object(const cJSON *object, const char *name, const cJSON *report,
                                      struct error *error)
{
    struct discipline_entry entry = {.linear_responses = true};
    bool read = form_read(&discipline_form, object, &entry, error);
    struct discipline *discipline = memory_array(1, sizeof *discipline);
    discipline->path = string_copy(document_file(object));
    discipline->description = entry.description;
    discipline->version = entry.version;
    discipline->name =
        name || entry.name ? string_copy(name ? name : entry.name) : file_stem(discipline->path);
    free(entry.name);
    if (!read || !read_parts(discipline, object, &entry, report, error)) {
        discipline_destroy(discipline);
        return NULL;
    }
    discipline->canonical = json_text(object);
    return discipline;
}

struct discipline *discipline_read(const cJSON *object, const char *name, model_asker *ask,
                                   struct error *error)
{
    const cJSON *analysis = json_find(object, "analysis");
    struct discipline *discipline = read_object(object, name, NULL, error);
    if (!discipline || !analysis_names_framework(analysis))
        return discipline;
    error_set(error, "only a worker can load this model");
    cJSON *report = ask ? ask(discipline, error) : NULL;
    discipline_destroy(discipline);
    if (!report) {
        document_blame(analysis, error);
        return NULL;
    }
    discipline = read_object(object, name, report, error);
    if (discipline && !json_has(analysis, "derivatives"))
        discipline->analysis->derivatives = cJSON_IsTrue(json_find(report, "derivatives"));
    json_destroy(report);
    return discipline;
}

void discipline_warn(const struct discipline *discipline, const cJSON *object)
{
    if (!object->string) /* an inline one's encoding is the study's matter */
        document_warn_of_encoding(object);
    variables_warn(discipline, json_find(object, "inputs"));
}

/* Each of a thousand workers reads the same study, so each passes over the others' parts. */
static bool is_wanted(const char *outer_key, const char *key, const void *name)
{
    if (!outer_key)
        return strcmp(key, "links") != 0;
    return strcmp(outer_key, "disciplines") != 0 || strcmp(key, name) == 0;
}

static const cJSON *find_discipline(const cJSON *study, const char *name, struct error *error)
{
    const cJSON *disciplines = json_find(study, "disciplines");
    if (!cJSON_IsObject(disciplines)) {
        study_destroy(study_read(study, false, error)); /* for its account of what is wrong */
        return NULL;
    }
    const cJSON *item = name ? json_find(disciplines, name) : NULL;
    if (item)
        return item;
    struct spelling spelling = {.word = name ? name : ""};
    struct buffer known = {0};
    for (item = disciplines->child; item; item = item->next) {
        spelling_offer(&spelling, item->string);
        list_word(&known, item->string);
    }
    if (name)
        document_fail(disciplines, error, "the study has no discipline \"%.200s\"", name);
    else
        document_fail(disciplines, error, "this is a study, so choose one with --discipline NAME");
    suggest_or_list(spelling.best, &known, error);
    buffer_clear(&known);
    return NULL;
}

struct discipline *discipline_load(const char *path, const char *name, struct error *error)
{
    return discipline_load_asking(path, name, NULL, error);
}

struct discipline *discipline_load_asking(const char *path, const char *name, model_asker *ask,
                                          struct error *error)
{
    cJSON *root =
        name ? document_load_part(path, is_wanted, name, error) : document_load(path, error);
    cJSON *own_file = NULL;
    const cJSON *object = root;
    if (root && file_is_study(root)) {
        const cJSON *item = find_discipline(root, name, error);
        object = item ? discipline_definition(item, &own_file, error) : NULL;
    }
    struct discipline *discipline = object ? discipline_read(object, name, ask, error) : NULL;
    if (discipline)
        discipline_warn(discipline, object);
    json_destroy(own_file);
    json_destroy(root);
    return discipline;
}
