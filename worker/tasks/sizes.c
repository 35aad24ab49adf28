#include "worker/tasks/sizes.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/numerics/size.h"
#include "common/numerics/size_measure.h"

enum depth { DEPTH_ASSUME, DEPTH_LOWER, DEPTH_RAISE };

static enum point_status measure(struct design *design, enum depth depth)
{
    bool raises = depth == DEPTH_RAISE;
    const struct discipline *discipline = design->discipline;
    const double *x = design->iterate.values;
    size_t n = discipline->input_size, *ends = memory_array(discipline->input_count, sizeof *ends);
    double *used = numbers_create(2 * n), *before = used + n;
    for (size_t v = 0; v < discipline->input_count; v++)
        ends[v] = discipline->variables[v].offset + discipline->variables[v].size;
    design_find_used(design, used);
    struct size_problem problem = {.program = &design->program,
                                   .iterate = &design->iterate,
                                   .ends = ends,
                                   .runs = discipline->input_count,
                                   .given = discipline->scale,
                                   .used = used,
                                   .shown = design->quantities,
                                   .shown_count = design->quantity_count,
                                   .size = design->size,
                                   .guessed = design->guessed};
    size_assume(&problem);
    enum point_status status = depth > DEPTH_ASSUME ? size_lower(&problem) : POINT_DONE;
    for (size_t i = 0; i < n; i++)
        design->origin[i] = size_origin(x[i], design->size[i]);
    sparse_reset(&design->iterate.jacobian);
    design->remeasures_noise = true;
    if (raises && status == POINT_DONE)
        status = nlp_differentiate(&design->program, &design->iterate);
    design->remeasures_noise = false;
    numbers_copy(before, design->size, n);
    if (raises && status == POINT_DONE) {
        size_cap(&problem);
        status = size_raise(&problem);
        for (size_t i = 0; i < n; i++)
            design->origin[i] = size_origin(x[i], design->size[i]);
    }
    /* Differences over a far shorter step were mostly rounding. */
    for (size_t i = 0; i < n; i++)
        if (design->size[i] > 10 * before[i] || design->size[i] < before[i] / 10)
            sparse_reset(&design->iterate.jacobian);
    free(used);
    free(ends);
    return status;
}

enum point_status sizes_bound(struct design *design)
{
    return measure(design, DEPTH_LOWER);
}

void sizes_assume(struct design *design)
{
    measure(design, DEPTH_ASSUME);
}

enum point_status sizes_measure(struct design *design)
{
    size_t n = design->discipline->input_size, count;
    const double *last = record_find(design->record, "measured at", &count);
    bool is_new = !last || count != n;
    for (size_t i = 0; !is_new && i < n; i++)
        is_new = last[i] != design->iterate.values[i];
    enum point_status status = is_new ? measure(design, DEPTH_RAISE) : POINT_DONE;
    if (status != POINT_DONE)
        return status;
    numbers_copy(record_field(design->record, "measured at", n), design->iterate.values, n);
    return nlp_differentiate(&design->program, &design->iterate);
}

double sizes_tell(const struct design *design, size_t value, const double *sizes)
{
    const struct sparse *jacobian = &design->iterate.jacobian;
    double magnitude = fabs(design->iterate.values[value]);
    bool is_input = value < design->discipline->input_size;
    double size = is_input ? fmax(sizes[value], design->size[value])
                           : sparse_row_largest(jacobian, value, sizes);
    if (value < design->program.objective && design->discipline->scale[value] > 0)
        return design->discipline->scale[value];
    if (size == 0 || (is_input && (design->guessed[value] != 0 || !design_is_free(design, value))))
        return 0;
    bool misleads = size_has_offset(magnitude, size) || size > (is_input ? 3 : 30) * magnitude;
    return misleads ? pow(10, round(log10(size))) : magnitude;
}
