#include "worker/tasks/design.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/numerics/sqp.h"
#include "common/study/analysis_spec.h"
#include "worker/model/audit.h"

static const double JOG = 0.02;

/* A larger Jacobian is cheaper to find again, from the cache if need be, than to send. */
enum { MOST_KEPT_ENTRIES = 50000 };

struct kept {
    double model; /* a digest of the fingerprint, so that a change is noticed */
    double derivative_error;
    double scope; /* a digest of the bounds and of whether the objective counts; 0 for the file's */
};

static enum point_status from_model(enum model_status status)
{
    return status == MODEL_DONE           ? POINT_DONE
           : status == MODEL_POINT_FAILED ? POINT_FAILED
                                          : POINT_FATAL;
}

static enum point_status evaluate(void *context, double *values)
{
    struct design *design = context;
    return from_model(model_evaluate(design->model, values, &design->error));
}

/* Notes the inputs that have an effect, and the outputs that move. */
static void note_effects(struct design *design, const struct sparse *jacobian)
{
    size_t count = design->program.objective;
    double *seen = record_field(design->record, "effects", count);
    for (size_t row = design->program.variable_count; row < jacobian->rows; row++)
        for (size_t k = jacobian->start[row]; k < jacobian->start[row + 1]; k++)
            if (jacobian->value[k] != 0)
                seen[jacobian->column[k]] = seen[row < count ? row : jacobian->column[k]] = 1;
}

/* The caller frees its `scale`. */
static struct differencing differencing_at(const struct design *design, const double *values)
{
    double *sizes = numbers_create(design->discipline->input_size);
    size_t outputs = design->discipline->analysis ? design->discipline->analysis->outputs.size : 0;
    nlp_sizes(&design->program, values, sizes);
    return (struct differencing){.spreads = record_field(design->record, "spreads", 2 * outputs),
                                 .remeasures = design->remeasures_noise,
                                 .scale = sizes,
                                 .origin = design->origin,
                                 .precise = design->precise,
                                 .noise = record_field(design->record, "noise", MODEL_NOISE_SIZE)};
}

static enum point_status differentiate(void *context, struct iterate *iterate)
{
    struct design *design = context;
    struct differencing differencing = differencing_at(design, iterate->values);
    enum model_status status = model_differentiate(design->model, iterate->values, &differencing,
                                                   &iterate->jacobian, &design->error);
    iterate->derivative_error = differencing.error;
    if (status == MODEL_DONE)
        note_effects(design, &iterate->jacobian);
    free((void *)differencing.scale);
    return from_model(status);
}

double *design_noise(const struct design *design, const struct iterate *iterate)
{
    struct differencing differencing = differencing_at(design, iterate->values);
    double *noise = model_noise(design->model, iterate->values, &iterate->jacobian, &differencing);
    free((void *)differencing.scale);
    return noise;
}

enum point_status design_audit(struct design *design)
{
    struct differencing differencing = differencing_at(design, design->iterate.values);
    double *sizes = numbers_create(design->discipline->input_size);
    nlp_sizes(&design->program, design->iterate.values, sizes);
    enum model_status status = MODEL_DONE;
    if (audit_is_needed(design->model, design->discipline, design->iterate.values, sizes))
        status = audit_derivatives(design->model, design->discipline, design->iterate.values,
                                   &differencing, &design->has_wrong_derivative, &design->error);
    free(sizes);
    free((void *)differencing.scale);
    return design->has_wrong_derivative || status > MODEL_POINT_FAILED ? POINT_FATAL : POINT_DONE;
}

static void mark_names(const struct discipline *discipline, const struct formula *formula,
                       double *used)
{
    for (size_t name = 0; formula && name < formula_name_count(formula); name++) {
        const struct variable *variable = discipline_find(discipline, formula_name(formula, name));
        if (variable && variable->offset < discipline->input_size)
            numbers_fill(used + variable->offset, 1, variable->size);
    }
}

void design_find_used(const struct design *design, double *used)
{
    const struct discipline *discipline = design->discipline;
    const struct analysis_spec *spec = discipline->analysis;
    for (size_t v = 0; v < discipline->input_count + discipline->output_count; v++)
        mark_names(discipline, discipline->variables[v].formula, used);
    mark_names(discipline, discipline->goal.objective, used);
    for (size_t c = 0; c < discipline->goal.constraint_count; c++)
        mark_names(discipline, discipline->goal.constraints[c].formula, used);
    for (size_t j = 0; spec && j < spec->inputs.size; j++)
        if (spec->inputs.places[j] < discipline->input_size)
            used[spec->inputs.places[j]] = 1;
}

static void lay_out(struct design *design, const struct request *request)
{
    const struct discipline *discipline = design->discipline;
    const struct goal *goal = &discipline->goal;
    design->relations = goal_relations(goal);
    for (size_t name = 0; name < request->name_count; name++) {
        const struct variable *variable = discipline_find(discipline, request->names[name]);
        design->quantities = memory_resize(design->quantities,
                                           design->quantity_count + variable->size, sizeof(size_t));
        for (size_t k = 0; k < variable->size; k++)
            design->quantities[design->quantity_count++] = variable->offset + k;
    }
    design->program = (struct nlp){.variable_count = discipline->input_size,
                                   .objective = model_objective_index(discipline),
                                   .constraint_count = goal->constraint_size,
                                   .lower = discipline->lower,
                                   .upper = discipline->upper,
                                   .relations = design->relations,
                                   .context = design,
                                   .evaluate = evaluate,
                                   .differentiate = differentiate};
    iterate_init(&design->iterate, &design->program);
}

/* The first release measured no sizes, and took the scales for them. */
static void bind_scales(struct design *design)
{
    size_t n = design->discipline->input_size;
    design->scale = record_field(design->record, "scale", n);
    design->guessed = record_field(design->record, "guessed", n);
    design->program.scale = design->size = record_field(design->record, "size", n);
    design->program.origin = design->origin = record_field(design->record, "origin", n);
    for (size_t i = 0; i < n; i++)
        design->size[i] = design->size[i] > 0 ? design->size[i] : design->scale[i];
}

/* Draws go by name, so that copies of a variable in two disciplines start together. */
void design_scatter(struct design *design, const struct start *start)
{
    const struct discipline *discipline = design->discipline;
    double *x = design->iterate.values;
    for (size_t v = 0; v < discipline->input_count; v++) {
        const struct variable *input = &discipline->variables[v];
        uint64_t random = random_seed_for(start->seed, input->name);
        for (size_t i = input->offset; i < input->offset + input->size; i++) {
            double lower = discipline->lower[i], upper = discipline->upper[i];
            double draw = random_between(&random, -1, 1);
            if (start->whole_box && isfinite(upper - lower))
                x[i] = lower + (upper - lower) * (draw + 1) / 2;
            else
                x[i] += draw * design->scale[i] * (start->whole_box ? 1 : start->spread);
            x[i] = number_clamp(x[i], lower, upper);
        }
    }
}

double *design_input_field(struct record *record, const struct variable *input, bool create)
{
    char *name = string_format("input/%s", input->name);
    size_t count = input->size;
    double *field = create ? record_field(record, name, count) : record_find(record, name, &count);
    free(name);
    return count == input->size ? field : NULL;
}

static bool resume(struct design *design, struct record *record, double model)
{
    const struct nlp *program = &design->program;
    const struct kept *kept = record_struct(record, "kept", struct kept);
    size_t count;
    const double *values = record_find(record, "values", &count);
    if (kept->model != model || count != nlp_value_count(program))
        return false;
    design->record = record;
    bind_scales(design);
    numbers_copy(design->iterate.values, values, count);
    numbers_copy(design->iterate.multipliers,
                 record_field(record, "multipliers", program->constraint_count),
                 program->constraint_count);
    record_get_sparse(record, "jacobian", program->variable_count, &design->iterate.jacobian);
    design->iterate.derivative_error = kept->derivative_error;
    return true;
}

static void confine(struct design *design, const struct request *request,
                    const struct record *state)
{
    struct discipline *confined = &design->confined;
    box_init(&design->box, design->stated, request, state);
    *confined = *design->stated;
    confined->lower = design->box.lower;
    confined->upper = design->box.upper;
    confined->start = design->box.start;
    confined->goal.objective = request->scope.drops_objective ? NULL : confined->goal.objective;
    design->discipline = confined;
    model_confine(design->model, confined->lower, confined->upper, !request->scope.drops_objective);
}

static double scope_digest(const struct design *design)
{
    const struct discipline *stated = design->stated, *confined = design->discipline;
    struct buffer text = {0};
    buffer_append_text(&text, confined->goal.objective != stated->goal.objective ? "-" : "");
    for (size_t i = 0; i < stated->input_size; i++)
        if (confined->lower[i] != stated->lower[i] || confined->upper[i] != stated->upper[i])
            buffer_format(&text, "%zu %a %a ", i, confined->lower[i], confined->upper[i]);
    double digest = text.size ? (double)(random_seed_for(0, text.data) >> 11) : 0;
    buffer_clear(&text);
    return digest;
}

/* What was learnt in another scope holds only for its free inputs. */
static void enter_scope(struct design *design, const struct scope *scope, bool is_resumed)
{
    const struct discipline *discipline = design->discipline;
    struct kept *kept = record_struct(design->record, "kept", struct kept);
    double digest = scope_digest(design), *x = design->iterate.values;
    box_save(&design->box, design->stated, scope, design->record);
    design->is_displaced = is_resumed && digest != kept->scope;
    kept->scope = digest;
    if (!design->is_displaced)
        return;
    for (size_t i = 0; i < discipline->input_size; i++)
        x[i] = number_clamp(x[i], discipline->lower[i], discipline->upper[i]);
    sparse_reset(&design->iterate.jacobian);
    record_field(design->record, "measured at", 0);
    sqp_forget(design->record);
}

bool design_open(struct design *design, const struct discipline *discipline, struct model *model,
                 const struct request *request, struct record **earlier)
{
    *design = (struct design){.stated = discipline, .model = model};
    struct record *record = request->state.size ? record_decode(request->state.data,
                                                                request->state.size, &design->error)
                                                : NULL;
    if (request->state.size && !record)
        log_warning("starting cold: %s", design->error.text);
    confine(design, request, record);
    lay_out(design, request);
    double digest = (double)(random_seed_for(0, model_fingerprint(model)) >> 11);
    bool is_resumed = record && resume(design, record, digest);
    *earlier = is_resumed ? NULL : record;
    if (!is_resumed) {
        design->record = record_create();
        record_struct(design->record, "kept", struct kept)->model = digest;
        bind_scales(design);
    }
    enter_scope(design, &request->scope, is_resumed);
    return is_resumed;
}

void design_clear(struct design *design)
{
    record_destroy(design->record);
    iterate_clear(&design->iterate);
    box_clear(&design->box);
    free(design->quantities);
    free(design->relations);
}

bool design_is_free(const struct design *design, size_t input)
{
    return design->discipline->lower[input] < design->discipline->upper[input];
}

size_t design_free_count(const struct design *design)
{
    size_t count = 0;
    for (size_t i = 0; i < design->discipline->input_size; i++)
        count += design_is_free(design, i);
    return count;
}

static bool has_moved(const struct design *design, const struct iterate *next)
{
    for (size_t i = 0; i < design->discipline->input_size; i++)
        if (next->values[i] != design->iterate.values[i])
            return true;
    return false;
}

/* Clears `next`. */
static enum point_status go_to(struct design *design, struct iterate *next)
{
    bool moved = has_moved(design, next);
    enum point_status status = moved ? evaluate(design, next->values) : POINT_DONE;
    if (moved && status == POINT_DONE)
        iterate_swap(&design->iterate, next);
    iterate_clear(next);
    return status;
}

enum point_status design_jog(struct design *design)
{
    const struct discipline *discipline = design->discipline;
    uint64_t random = random_seed_for(0, discipline->name);
    struct iterate next;
    iterate_init(&next, &design->program);
    for (size_t i = 0; i < discipline->input_size; i++) {
        double x = design->iterate.values[i];
        next.values[i] =
            random_move(&random, x, JOG * fmax(fabs(x - design->origin[i]), design->size[i]),
                        discipline->lower[i], discipline->upper[i]);
    }
    return go_to(design, &next);
}

/* Comparing scaled numbers keeps bounds, and an unmoved input, exact. */
static void unscale(const struct design *design, const double *point, struct iterate *iterate)
{
    const struct discipline *discipline = design->discipline;
    const double *now = design->iterate.values;
    iterate_init(iterate, &design->program);
    numbers_copy(iterate->values, now, nlp_value_count(&design->program));
    for (size_t i = 0; i < discipline->input_size; i++) {
        if (!design_is_free(design, i))
            continue;
        double scaled = *point++, scale = design->scale[i];
        if (scaled <= discipline->lower[i] / scale)
            iterate->values[i] = discipline->lower[i];
        else if (scaled >= discipline->upper[i] / scale)
            iterate->values[i] = discipline->upper[i];
        else if (scaled != now[i] / scale)
            iterate->values[i] =
                number_clamp(scaled * scale, discipline->lower[i], discipline->upper[i]);
    }
}

enum point_status design_move(struct design *design, const double *point)
{
    struct iterate next;
    unscale(design, point, &next);
    return go_to(design, &next);
}

enum point_status design_evaluate_at(struct design *design, const double *point,
                                     struct iterate *iterate)
{
    unscale(design, point, iterate);
    return has_moved(design, iterate) ? evaluate(design, iterate->values) : POINT_DONE;
}

static void save(struct design *design, struct buffer *state)
{
    const struct discipline *discipline = design->discipline;
    const struct iterate *iterate = &design->iterate;
    struct record *record = design->record;
    size_t count = nlp_value_count(&design->program), m = design->program.constraint_count;
    for (size_t v = 0; v < discipline->input_count; v++) {
        const struct variable *input = &discipline->variables[v];
        numbers_copy(design_input_field(record, input, true), iterate->values + input->offset,
                     input->size);
    }
    numbers_copy(record_field(record, "values", count), iterate->values, count);
    numbers_copy(record_field(record, "multipliers", m), iterate->multipliers, m);
    bool fits = iterate->jacobian.entries <= MOST_KEPT_ENTRIES;
    record_put_sparse(record, "jacobian", fits ? &iterate->jacobian : &(struct sparse){0});
    record_struct(record, "kept", struct kept)->derivative_error = iterate->derivative_error;
    record_encode(record, state);
}

void design_tell_values(const struct design *design, struct reply *reply)
{
    const double *values = design->iterate.values;
    double *quantities = vector_reset(&reply->values, design->quantity_count);
    for (size_t k = 0; k < design->quantity_count; k++)
        quantities[k] = values[design->quantities[k]];
    reply->objective = values[design->program.objective];
    reply->derivative_error = design->iterate.derivative_error;
}

void design_report(struct design *design, struct reply *reply)
{
    design_tell_values(design, reply);
    save(design, &reply->state);
}
