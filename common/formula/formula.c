#include "common/formula/formula.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/buffer.h"
#include "common/base/memory.h"
#include "common/base/vector.h"
#include "common/formula/program.h"
#include "common/formula/syntax.h"
#include "common/formula/token.h"

struct formula {
    struct syntax syntax;
    struct program program; /* empty until bound */
};

struct formula *formula_parse(const char *text, bool is_constraint, struct error *error)
{
    struct formula *formula = memory_array(1, sizeof *formula);
    if (syntax_parse(&formula->syntax, text, is_constraint, error))
        return formula;
    formula_destroy(formula);
    return NULL;
}

void formula_destroy(struct formula *formula)
{
    if (!formula)
        return;
    syntax_clear(&formula->syntax);
    program_clear(&formula->program);
    free(formula);
}

const char *formula_text(const struct formula *formula)
{
    return formula->syntax.text;
}

enum relation formula_relation(const struct formula *formula)
{
    return formula->syntax.relation;
}

size_t formula_name_count(const struct formula *formula)
{
    return formula->syntax.name_count;
}

const char *formula_name(const struct formula *formula, size_t index)
{
    return formula->syntax.names[index].name;
}

bool formula_blame_name(const struct formula *formula, size_t index, struct error *error)
{
    return token_fail(formula->syntax.text, formula->syntax.names[index].position, error, "%s",
                      error->text);
}

char *formula_rewrite(const struct formula *formula, char *const *replacements)
{
    const struct syntax *syntax = &formula->syntax;
    struct buffer text = {0};
    size_t copied = 0;
    /* Operands keep their order among the terms. */
    for (const struct term *term = syntax->terms; term < syntax->terms + syntax->term_count; term++)
        if (term->operation == OPERATION_NAME && replacements[term->name]) {
            buffer_append(&text, syntax->text + copied, term->position - copied);
            buffer_append_text(&text, replacements[term->name]);
            copied = term->position + strlen(syntax->names[term->name].name);
        }
    buffer_append_text(&text, syntax->text + copied);
    return text.data;
}

bool formula_bind(struct formula *formula, const struct formula_symbol *symbols,
                  struct error *error)
{
    program_clear(&formula->program);
    return program_compile(&formula->program, &formula->syntax, symbols, error);
}

size_t formula_size(const struct formula *formula)
{
    return formula->program.steps[formula->program.step_count - 1].size;
}

const struct shape *formula_shape(const struct formula *formula)
{
    return &formula->program.shape;
}

const char *formula_units(const struct formula *formula)
{
    return formula->program.units;
}

static const char MIXED_UNITS[] = "mixed";

/* Nothing is converted here, so a product may be in any units, and a sum must have only one kind.
 */
static const char *units_after(enum operation operation, const char *left, const char *right)
{
    switch (operation) {
    case OPERATION_ADD:
    case OPERATION_SUBTRACT:
    case OPERATION_COMPARE:
    case OPERATION_MIN:
    case OPERATION_MAX:
        if (!left || !right)
            return left ? left : right;
        return right != MIXED_UNITS && strcmp(left, right) == 0 ? left : MIXED_UNITS;
    case OPERATION_NEGATE:
    case OPERATION_ABS:
    case OPERATION_SUM:
    case OPERATION_SMALLEST:
    case OPERATION_LARGEST:
        return left;
    default:
        return NULL;
    }
}

void formula_infer_units(struct formula *formula, const char *const *units)
{
    const struct syntax *syntax = &formula->syntax;
    const char **stack = memory_array(syntax->term_count, sizeof *stack);
    size_t height = 0;
    for (size_t i = 0; i < syntax->term_count; i++) {
        const struct term *term = &syntax->terms[i];
        size_t operands = operation_rules[term->operation].operands;
        height -= operands;
        if (operands)
            stack[height] =
                units_after(term->operation, stack[height], stack[height + operands - 1]);
        else
            stack[height] = term->operation == OPERATION_NAME ? units[term->name] : NULL;
        height++;
    }
    free(formula->program.units);
    formula->program.units = stack[0] == MIXED_UNITS ? NULL : string_copy(stack[0]);
    free(stack);
}

void formula_evaluate(struct formula *formula, const double *variables, double *values,
                      struct sparse *jacobian)
{
    numbers_copy(values, program_run(&formula->program, variables), formula_size(formula));
    if (jacobian)
        program_differentiate(&formula->program, jacobian);
}
