/* The final design by name, for the team to keep. */
#include <stdlib.h>
#include <string.h>

#include "common/json/nested.h"
#include "worker/model/audit.h"
#include "worker/tasks/held_prices.h"
#include "worker/tasks/tasks.h"
#include "worker/tasks/warnings.h"

static void add_variables(const struct design *design, cJSON *result)
{
    const struct discipline *discipline = design->stated;
    cJSON *inputs = json_add_object(result, "inputs");
    cJSON *outputs = json_add_object(result, "outputs");
    cJSON *units = json_add_object(result, "units");
    cJSON *bounds = json_add_object(result, "bounds");
    for (size_t v = 0; v < discipline->input_count + discipline->output_count; v++) {
        const struct variable *variable = &discipline->variables[v];
        size_t at = variable->offset, size = variable->size;
        bool is_input = v < discipline->input_count;
        nested_add(is_input ? inputs : outputs, variable->name, design->iterate.values + at, size,
                   variable->is_vector, &variable->shape);
        if (variable->units)
            json_add_string(units, variable->name, variable->units);
        if (!is_input)
            continue;
        cJSON *pair = json_add_object(bounds, variable->name);
        nested_add(pair, "lower", discipline->lower + at, size, variable->is_vector,
                   &variable->shape);
        nested_add(pair, "upper", discipline->upper + at, size, variable->is_vector,
                   &variable->shape);
    }
}

/* Active means that it holds the design back: it is broken, an equality, or has a price. */
static bool is_active(const struct design *design, size_t k)
{
    const struct nlp *program = &design->program;
    return program->relations[k] == RELATION_EQUAL || design->iterate.multipliers[k] != 0 ||
           nlp_excess(program, design->iterate.values, k) > 0;
}

static void add_constraints(const struct design *design, double sign, cJSON *result)
{
    const struct goal *goal = &design->discipline->goal;
    const double *values = design->iterate.values + design->program.objective + 1;
    double *prices = numbers_create(goal->constraint_size);
    cJSON *constraints = json_add_object(result, "constraints");
    for (size_t c = 0; c < goal->constraint_count; c++) {
        const struct constraint *constraint = &goal->constraints[c];
        size_t at = constraint->offset, size = constraint->size;
        for (size_t k = at; k < at + size; k++) /* 0 - x keeps a zero positive */
            prices[k] =
                0 - sign * relation_sign(design->relations[k]) * design->iterate.multipliers[k];
        const struct shape *shape = formula_shape(constraint->formula);
        cJSON *entry = json_add_object(constraints, constraint->name);
        nested_add(entry, "value", values + at, size, size > 1, shape);
        nested_add(entry, "multiplier", prices + at, size, size > 1, shape);
        cJSON *active = size > 1 || shape->axes ? json_add_array(entry, "active") : entry;
        for (size_t k = at; k < at + size; k++)
            json_add_bool(active, active == entry ? "active" : NULL, is_active(design, k));
        nested_fold(active, shape);
    }
    free(prices);
}

static void take_multipliers(struct design *design, const double *multipliers)
{
    size_t equality_count;
    size_t *order = nlp_equalities_first(&design->program, &equality_count);
    for (size_t k = 0; k < design->program.constraint_count; k++)
        design->iterate.multipliers[order[k]] = multipliers[k];
    free(order);
}

/* Not every run has a trial to audit them. */
static void audit_before_bad_ending(struct design *design, const char *status)
{
    if (status && (strcmp(status, "infeasible") == 0 || strcmp(status, "consistent") == 0 ||
                   strcmp(status, "limit") == 0))
        design_audit(design);
}

enum reply_status task_finish(struct design *design, const struct request *request,
                              struct reply *reply)
{
    const struct finish_request *asked = &request->finish;
    if ((asked->point.count && asked->point.count != design_free_count(design)) ||
        (asked->multipliers.count &&
         asked->multipliers.count != design->program.constraint_count)) {
        error_set(&design->error, "the final point does not fit the model");
        return REPLY_REFUSED;
    }
    if (asked->point.count && design_move(design, asked->point.values) != POINT_DONE)
        return REPLY_FAILED;
    if (asked->multipliers.count)
        take_multipliers(design, asked->multipliers.values);
    cJSON *result = json_object();
    add_variables(design, result);
    add_constraints(design, asked->sign < 0 ? -1 : 1, result);
    reply->design = json_text(result);
    json_destroy(result);
    warnings_report(design, reply);
    box_tell_looseness(design->stated, design->iterate.values, reply);
    for (size_t k = 0; request->scope.offsets.count && k < design->program.constraint_count; k++)
        reply->shortfall += shortfall_of(design->relations[k],
                                         design->iterate.values[design->program.objective + 1 + k]);
    held_prices_report(design, request, reply);
    design_report(design, reply);
    audit_before_bad_ending(design, asked->status);
    reply->has_wrong_derivative = design->has_wrong_derivative;
    return REPLY_DONE;
}
