/* Binds a discipline's own formulas. They work on plain numbers in the team's own units, without
 * conversion, since empirical formulas mix units freely. */
#include <stdlib.h>

#include "common/base/limits.h"
#include "common/base/memory.h"
#include "common/study/reader.h"

enum mark { MARK_UNSEEN, MARK_ON_PATH, MARK_ORDERED };

struct ordering {
    struct discipline *discipline;
    struct stop {
        const cJSON *node; /* the output */
        enum mark mark;
        size_t next_name;
    } * stops;    /* one for each variable */
    size_t *path; /* each uses the next; not the call stack, since a chain may be long */
    size_t depth;
};

static const struct variable *resolve(const struct discipline *discipline,
                                      const struct formula *formula, size_t name,
                                      struct error *error)
{
    const struct variable *variable =
        discipline_require(discipline, formula_name(formula, name), error);
    if (!variable)
        formula_blame_name(formula, name, error);
    return variable;
}

/* The caller frees them. */
static struct formula_symbol *find_symbols(const struct discipline *discipline,
                                           const struct formula *formula, struct error *error)
{
    struct formula_symbol *symbols = memory_array(formula_name_count(formula), sizeof *symbols);
    for (size_t i = 0; i < formula_name_count(formula); i++) {
        const struct variable *variable = resolve(discipline, formula, i, error);
        if (!variable) {
            free(symbols);
            return NULL;
        }
        symbols[i] = (struct formula_symbol){
            .offset = variable->offset, .size = variable->size, .shape = variable->shape};
    }
    return symbols;
}

static bool blame_output(const cJSON *output, struct error *error)
{
    return formula_blame(json_find(output, "formula"), output->string, error);
}

static bool fail_circle(const struct ordering *ordering, size_t repeated, struct error *error)
{
    const struct variable *variables = ordering->discipline->variables;
    size_t first = 0;
    while (ordering->path[first] != repeated)
        first++;
    struct buffer circle = {0};
    for (size_t i = first; i < ordering->depth && circle.size < sizeof error->text / 2; i++)
        buffer_format(&circle, "%s -> ", variables[ordering->path[i]].name);
    error_set(error,
              "the formula needs its own result (%s%s); make one of these an input, and tie it "
              "with an == constraint",
              circle.data, variables[repeated].name);
    buffer_clear(&circle);
    return blame_output(ordering->stops[repeated].node, error);
}

static void enter(struct ordering *ordering, size_t index)
{
    if (ordering->discipline->variables[index].formula &&
        ordering->stops[index].mark == MARK_UNSEEN) {
        ordering->stops[index].mark = MARK_ON_PATH;
        ordering->path[ordering->depth++] = index;
    }
}

static bool order_from(struct ordering *ordering, size_t first, struct error *error)
{
    struct discipline *discipline = ordering->discipline;
    enter(ordering, first);
    while (ordering->depth > 0) {
        size_t index = ordering->path[ordering->depth - 1];
        struct stop *stop = &ordering->stops[index];
        const struct formula *formula = discipline->variables[index].formula;
        if (stop->next_name == formula_name_count(formula)) {
            stop->mark = MARK_ORDERED;
            discipline->formula_order[discipline->formula_count++] = index;
            ordering->depth--;
            continue;
        }
        const struct variable *used = resolve(discipline, formula, stop->next_name++, error);
        if (!used)
            return blame_output(stop->node, error);
        size_t used_index = (size_t)(used - discipline->variables);
        if (ordering->stops[used_index].mark == MARK_ON_PATH)
            return fail_circle(ordering, used_index, error);
        enter(ordering, used_index);
    }
    return true;
}

/* An output that states no size takes its formula's. */
static bool bind_output(const struct discipline *discipline, struct variable *output,
                        struct error *error)
{
    struct formula_symbol *symbols = find_symbols(discipline, output->formula, error);
    bool bound = symbols && formula_bind(output->formula, symbols, error);
    free(symbols);
    if (!bound)
        return false;
    size_t size = formula_size(output->formula);
    const struct shape *shape = formula_shape(output->formula);
    if (output->states_size && (size != output->size || !shapes_agree(shape, &output->shape)))
        return error_set(error, "the formula gives %s number%s, but the output's size is %s",
                         shape_print(shape, size).text, size == 1 ? "" : "s",
                         shape_print(&output->shape, output->size).text);
    if (!output->states_size) {
        output->size = size;
        output->shape = *shape;
        output->is_vector = size > 1 || shape->axes;
    }
    return true;
}

static bool bind_outputs(const struct ordering *ordering, const cJSON *outputs, struct error *error)
{
    struct discipline *discipline = ordering->discipline;
    size_t room = LIMIT_VARIABLES;
    for (size_t i = 0; i < discipline->formula_count; i++) {
        size_t index = discipline->formula_order[i];
        struct variable *output = &discipline->variables[index];
        if (!bind_output(discipline, output, error))
            return blame_output(ordering->stops[index].node, error);
        if (output->size > room)
            break; /* to be refused below, before the formulas fill the memory */
        room -= output->size;
    }
    return variables_place_outputs(discipline, outputs, error);
}

static bool read_outputs(struct discipline *discipline, const cJSON *outputs, struct error *error)
{
    size_t count = discipline->input_count + discipline->output_count;
    struct ordering ordering = {.discipline = discipline,
                                .stops = memory_array(count, sizeof *ordering.stops),
                                .path = memory_array(count, sizeof *ordering.path)};
    discipline->formula_order = memory_array(count, sizeof *discipline->formula_order);
    size_t index = discipline->input_count;
    for (const cJSON *item = outputs ? outputs->child : NULL; item; item = item->next)
        ordering.stops[index++].node = item;

    bool read = true;
    for (size_t i = discipline->input_count; i < count && read; i++)
        read = order_from(&ordering, i, error);
    size_t assumed_size = discipline->output_size;
    read = read && bind_outputs(&ordering, outputs, error);
    /* Sizes that came to light have moved the offsets that the formulas were bound to. */
    if (read && discipline->output_size != assumed_size)
        read = bind_outputs(&ordering, outputs, error);
    free(ordering.stops);
    free(ordering.path);
    return read;
}

static bool bind_goal_formula(struct formula *formula, void *discipline, struct error *error)
{
    struct formula_symbol *symbols = find_symbols(discipline, formula, error);
    bool bound = symbols && goal_bind(formula, symbols, error);
    free(symbols);
    return bound;
}

static void infer_units(const struct discipline *discipline, struct formula *formula)
{
    const char **units = memory_array(formula_name_count(formula), sizeof *units);
    for (size_t i = 0; i < formula_name_count(formula); i++)
        units[i] = discipline_find(discipline, formula_name(formula, i))->units;
    formula_infer_units(formula, units);
    free(units);
}

bool formulas_read(struct discipline *discipline, const cJSON *object, struct error *error)
{
    struct goal *goal = &discipline->goal;
    if (!read_outputs(discipline, json_find(object, "outputs"), error) ||
        !goal_read(goal, object, &discipline_form, error) ||
        !goal_visit(goal, object, bind_goal_formula, discipline, error))
        return false;
    for (size_t i = 0; i < goal->constraint_count; i++) {
        goal->constraints[i].offset = goal->constraint_size;
        goal->constraints[i].size = formula_size(goal->constraints[i].formula);
        goal->constraint_size += goal->constraints[i].size;
        infer_units(discipline, goal->constraints[i].formula);
    }
    return true;
}
