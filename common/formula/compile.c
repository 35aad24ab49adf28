/* Turns terms into steps: checks sizes, and converts units. */
#include "common/formula/program.h"

#include <stdlib.h>

#include "common/base/limits.h"
#include "common/base/memory.h"
#include "common/base/vector.h"
#include "common/formula/measure.h"
#include "common/formula/token.h"

/* A finished part of the formula that waits for its operator. */
struct operand {
    size_t step;
    struct measure measure;
    struct shape shape;
};

struct compiler {
    struct program *program;
    const struct syntax *syntax;
    const struct formula_symbol *symbols;
    size_t *first_slot; /* of each name, then the count of all */
    bool has_units;     /* any name */
    struct operand *stack;
    size_t height;
    size_t step_capacity, cell_count;
    struct error *error;
};

#define FAIL(compiler, term, ...) \
    token_fail((compiler)->syntax->text, (term)->position, (compiler)->error, __VA_ARGS__)

static size_t add_step(struct compiler *compiler, struct step step)
{
    struct program *program = compiler->program;
    if (program->step_count == compiler->step_capacity) {
        compiler->step_capacity = 2 * compiler->step_capacity + 8;
        program->steps = memory_resize(program->steps, compiler->step_capacity, sizeof step);
    }
    step.cell = compiler->cell_count;
    step.repeat = NO_STEP;
    compiler->cell_count += step.size;
    program->steps[program->step_count] = step;
    return program->step_count++;
}

static size_t add_operation(struct compiler *compiler, enum operation operation, size_t left,
                            size_t right, size_t size)
{
    return add_step(
        compiler,
        (struct step){.operation = operation, .left = left, .right = right, .size = size});
}

static size_t add_number(struct compiler *compiler, double number)
{
    return add_step(compiler,
                    (struct step){.operation = OPERATION_NUMBER, .size = 1, .number = number});
}

static size_t widen(struct compiler *compiler, size_t step, size_t size)
{
    if (compiler->program->steps[step].size == size)
        return step;
    return add_operation(compiler, OPERATION_REPEAT, step, step, size);
}

static size_t convert(struct compiler *compiler, size_t step, struct conversion conversion)
{
    if (conversion.factor == 1 && conversion.shift == 0)
        return step;
    size_t size = compiler->program->steps[step].size;
    size_t converted = add_operation(compiler, OPERATION_CONVERT, step, step, size);
    compiler->program->steps[converted].conversion = conversion;
    return converted;
}

/* The numbers of a name that its indexes leave. */
struct slice {
    size_t first;
    struct shape shape;
    size_t strides[SHAPE_MOST_AXES];
};

static bool refuse_index(struct compiler *compiler, const struct term *term, size_t axis)
{
    const struct formula_symbol *symbol = &compiler->symbols[term->name];
    const char *name = compiler->syntax->names[term->name].name;
    if (!symbol->shape.axes)
        return FAIL(compiler, term, "%s has no element %u: its size is %zu, and indexes start at 0",
                    name, term->indexes[axis], symbol->size);
    return FAIL(compiler, term, "%s has no index %u there: it is %s, and indexes start at 0", name,
                term->indexes[axis], shape_print(&symbol->shape, symbol->size).text);
}

static bool find_slice(struct compiler *compiler, const struct term *term, struct slice *slice)
{
    const struct formula_symbol *symbol = &compiler->symbols[term->name];
    struct shape whole = symbol->shape.axes ? symbol->shape : (struct shape){1, {symbol->size}};
    if (term->index_count > whole.axes)
        return FAIL(compiler, term, "%s takes %zu %s, not %u: its size is %s",
                    compiler->syntax->names[term->name].name, whole.axes,
                    whole.axes == 1 ? "index" : "indexes", term->index_count,
                    shape_print(&whole, 0).text);
    if (shape_size(&whole) != symbol->size)
        return FAIL(compiler, term, "%s has %zu numbers, which is not %s",
                    compiler->syntax->names[term->name].name, symbol->size,
                    shape_print(&whole, 0).text);
    size_t stride = symbol->size;
    for (size_t axis = 0; axis < whole.axes; axis++) {
        stride /= whole.lengths[axis];
        if (axis >= term->index_count || term->indexes[axis] == WHOLE_AXIS) {
            slice->strides[slice->shape.axes] = stride;
            slice->shape.lengths[slice->shape.axes++] = whole.lengths[axis];
        } else if (term->indexes[axis] < whole.lengths[axis]) {
            slice->first += stride * term->indexes[axis];
        } else {
            return refuse_index(compiler, term, axis);
        }
    }
    return true;
}

static size_t slice_element(const struct slice *slice, size_t index)
{
    size_t element = 0;
    for (size_t axis = slice->shape.axes; axis-- > 0;) {
        element += index % slice->shape.lengths[axis] * slice->strides[axis];
        index /= slice->shape.lengths[axis];
    }
    return element;
}

/* As struct step has them. A formula that is over the limit will be refused, and needs none. */
static size_t *slice_elements(const struct compiler *compiler, const struct slice *slice)
{
    size_t size = shape_size(&slice->shape);
    if (slice_element(slice, size - 1) == size - 1 || compiler->cell_count > LIMIT_FORMULA_NUMBERS)
        return NULL;
    size_t *elements = memory_array(size, sizeof *elements);
    for (size_t i = 0; i < size; i++)
        elements[i] = slice_element(slice, i);
    return elements;
}

static bool compile_name(struct compiler *compiler, const struct term *term)
{
    const struct formula_symbol *symbol = &compiler->symbols[term->name];
    struct slice slice = {0};
    if (!find_slice(compiler, term, &slice))
        return false;
    struct operand *operand = &compiler->stack[compiler->height++];
    if (!measure_of_name(symbol->units, &operand->measure, compiler->error))
        return FAIL(compiler, term, "%s: %s", compiler->syntax->names[term->name].name,
                    compiler->error->text);
    operand->shape = slice.shape.axes > 1 ? slice.shape : (struct shape){0};
    operand->step =
        add_step(compiler, (struct step){.operation = OPERATION_NAME,
                                         .size = shape_size(&slice.shape),
                                         .column = symbol->offset + slice.first,
                                         .slot = compiler->first_slot[term->name] + slice.first,
                                         .elements = slice_elements(compiler, &slice)});
    return true;
}

static bool compile_operation(struct compiler *compiler, const struct term *term)
{
    const struct operation_rule *rule = &operation_rules[term->operation];
    const struct operand *right = &compiler->stack[compiler->height - 1];
    compiler->height -= rule->operands - 1;
    struct operand *left = &compiler->stack[compiler->height - 1];
    size_t left_size = compiler->program->steps[left->step].size;
    size_t right_size = compiler->program->steps[right->step].size;
    if ((left_size != right_size && left_size != 1 && right_size != 1) ||
        !shapes_agree(&left->shape, &right->shape))
        return FAIL(compiler, term,
                    "the sizes for %s differ: %s on the left and %s on the right; pick an "
                    "element, as in x[0], or use sum",
                    rule->name, shape_print(&left->shape, left_size).text,
                    shape_print(&right->shape, right_size).text);
    size_t size = left_size > right_size ? left_size : right_size;
    if (!rule->value)
        left->shape = (struct shape){0};
    else if (right_size > left_size || (right_size == left_size && !left->shape.axes))
        left->shape = right->shape;

    struct combination units = {.left.factor = 1, .right.factor = 1};
    if (compiler->has_units && !measure_combine(term->operation, &left->measure, &right->measure,
                                                size, &units, compiler->error))
        return FAIL(compiler, term, "%s", compiler->error->text);
    size_t first = widen(compiler, convert(compiler, left->step, units.left), size), second = first;
    if (rule->operands == 2)
        second = widen(compiler, convert(compiler, right->step, units.right), size);
    left->step = add_operation(compiler, term->operation, first, second, rule->value ? size : 1);
    left->measure = units.result;
    return true;
}

static bool compile_term(struct compiler *compiler, const struct term *term)
{
    if (term->operation == OPERATION_NAME)
        return compile_name(compiler, term);
    if (operation_rules[term->operation].operands)
        return compile_operation(compiler, term);
    struct operand *operand = &compiler->stack[compiler->height++];
    *operand = (struct operand){
        .step = add_number(compiler, term->number),
        .measure = {.is_constant = true,
                    .constant = term->number,
                    .has_pi = term->operation == OPERATION_PI},
    };
    /* A number in braces is measured as a name is, so that it can stand in for one. */
    return !term->units ||
           measure_of_name(*term->units ? term->units : NULL, &operand->measure, compiler->error) ||
           FAIL(compiler, term, "%s", compiler->error->text);
}

/* Tells each step, from the root down, how it bears on the rows. Returns the work for one row. */
static size_t trace_rows(struct program *program)
{
    size_t work = 0;
    struct step *root = &program->steps[program->step_count - 1];
    root->by_row = root->size > 1;
    for (size_t i = program->step_count; i-- > 0;) {
        const struct step *step = &program->steps[i];
        if (step->operation == OPERATION_NAME)
            work += step->by_row ? 1 : step->size;
        if (!operation_rules[step->operation].operands)
            continue;
        bool ends_rows = step->by_row && step->operation == OPERATION_REPEAT;
        struct step *left = &program->steps[step->left], *right = &program->steps[step->right];
        left->by_row = right->by_row = step->by_row && !ends_rows;
        left->repeat = right->repeat = ends_rows ? i : step->repeat;
    }
    return work;
}

static bool finish(struct compiler *compiler)
{
    struct program *program = compiler->program;
    size_t rows = program->steps[program->step_count - 1].size;
    size_t slots = compiler->first_slot[compiler->syntax->name_count];
    if (compiler->cell_count > LIMIT_FORMULA_NUMBERS || slots > LIMIT_FORMULA_NUMBERS ||
        trace_rows(program) > LIMIT_FORMULA_NUMBERS / rows)
        return error_set(compiler->error,
                         "the formula or its derivatives take more than the limit of %d numbers; "
                         "use shorter vectors",
                         LIMIT_FORMULA_NUMBERS);
    const struct operand *result = &compiler->stack[0];
    program->shape = result->shape;
    program->units = result->measure.has_coefficient ? NULL : string_copy(result->measure.text);
    program->reads = memory_array(program->step_count, sizeof(size_t));
    for (size_t i = 0; i < program->step_count; i++)
        if (program->steps[i].operation == OPERATION_NAME)
            program->reads[program->read_count++] = i;
    program->values = numbers_create(compiler->cell_count);
    program->adjoints = numbers_create(compiler->cell_count);
    program->entry_of_slot = memory_array(slots, sizeof(size_t));
    return true;
}

static size_t stack_height(const struct syntax *syntax)
{
    size_t height = 0, greatest = 0;
    for (size_t i = 0; i < syntax->term_count; i++) {
        height = height + 1 - operation_rules[syntax->terms[i].operation].operands;
        greatest = height > greatest ? height : greatest;
    }
    return greatest;
}

bool program_compile(struct program *program, const struct syntax *syntax,
                     const struct formula_symbol *symbols, struct error *error)
{
    struct compiler compiler = {
        .program = program,
        .syntax = syntax,
        .symbols = symbols,
        .first_slot = memory_array(syntax->name_count + 1, sizeof(size_t)),
        .stack = memory_array(stack_height(syntax), sizeof *compiler.stack),
        .error = error,
    };
    for (size_t i = 0; i < syntax->name_count; i++) {
        compiler.first_slot[i + 1] = compiler.first_slot[i] + symbols[i].size;
        compiler.has_units |= symbols[i].units != NULL;
    }
    for (size_t i = 0; i < syntax->term_count; i++)
        compiler.has_units |= syntax->terms[i].units && *syntax->terms[i].units;
    bool done = true;
    for (size_t i = 0; done && i < syntax->term_count; i++)
        done = compile_term(&compiler, &syntax->terms[i]);
    done = done && finish(&compiler);
    free(compiler.first_slot);
    free(compiler.stack);
    return done;
}

void program_clear(struct program *program)
{
    for (size_t i = 0; i < program->step_count; i++)
        if (program->steps[i].operation == OPERATION_NAME)
            free(program->steps[i].elements);
    free(program->steps);
    free(program->units);
    free(program->reads);
    free(program->values);
    free(program->adjoints);
    free(program->entry_of_slot);
    *program = (struct program){0};
}
