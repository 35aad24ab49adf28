#include "coordinator/run/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/vector.h"
#include "common/json/nested.h"
#include "common/study/cases.h"

/* How near its limit a constraint counts as active, relative to the size of its terms. One with a
 * price may lie further off, since the teams agree only to a tolerance. */
static const double ACTIVE_SLACK = 1e-6, ACTIVE_SLACK_IF_PRICED = 1e-2;

static void add_headline(cJSON *object, const struct attempt *attempt)
{
    const struct headline *headline = attempt ? &attempt->headline : &(struct headline){0};
    if (headline->rounds) {
        json_add_number(object, "objective", headline->objective);
        json_add_number(object, "inconsistency", headline->inconsistency);
        json_add_number(object, "violation", headline->violation);
        json_add_number(object, "optimality", headline->optimality);
    }
    json_add_number(object, "rounds", (double)headline->rounds);
    tally_write(attempt ? &attempt->totals->all : &(struct tally){0}, object);
}

static void add_quantities(cJSON *object, const struct problem *problem,
                           const struct problem_discipline *discipline, const double *values)
{
    cJSON *quantities = json_add_object(object, "quantities");
    for (size_t i = 0; i < discipline->quantity_count; i++) {
        const struct quantity *quantity = &problem->quantities[discipline->first_quantity + i];
        cJSON *entry = json_add_object(quantities, quantity->name + strlen(discipline->name) + 1);
        nested_add(entry, "value", values + quantity->offset, quantity->size, quantity->is_vector,
                   &quantity->shape);
        if (quantity->units)
            json_add_string(entry, "units", quantity->units);
    }
}

/* A design is a worker's own text, so only objects under the agreed keys are taken from it. */
static void add_design(cJSON *discipline, const struct reply *finish)
{
    static const char *const keys[] = {"inputs", "outputs", "constraints", "units", "bounds", NULL};
    if (finish->message)
        json_add_string(discipline, "message", finish->message);
    if (!finish->design)
        return;
    struct error error;
    cJSON *design = json_parse(finish->design, strlen(finish->design), &error);
    for (const char *const *key = keys; *key; key++)
        if (cJSON_IsObject(json_find(design, *key)))
            json_add(discipline, *key, json_take(design, *key));
    json_destroy(design);
}

static void add_disciplines(cJSON *disciplines, const struct attempt *attempt,
                            const struct reply *finishes)
{
    const struct problem *problem = attempt->instance->problem;
    for (size_t i = 0; i < problem->discipline_count; i++) {
        cJSON *discipline = json_add_object(disciplines, problem->disciplines[i].name);
        tally_write(&attempt->tallies[i], discipline);
        if (attempt->derivative_errors[i] > 0)
            json_add_number(discipline, "derivative_error", attempt->derivative_errors[i]);
        if (attempt->headline.rounds)
            add_quantities(discipline, problem, &problem->disciplines[i],
                           method_progress(attempt->method)->values);
        if (finishes)
            add_design(discipline, &finishes[i]);
    }
}

static void add_link(cJSON *link, const struct pair *pair, const struct progress *progress,
                     const double *gaps)
{
    size_t size = pair->target->size;
    bool is_vector = pair->target->is_vector;
    const struct shape *shape = &pair->target->shape;
    double *response = numbers_create(size);
    for (size_t k = 0; k < size; k++)
        response[k] = pair_response(pair, progress->values, k);
    json_add_string(link, "target", pair->target->name);
    json_add_string(link, "response", pair->response->name);
    nested_add(link, "gap", gaps + pair->offset, size, is_vector, shape);
    nested_add(link, "multiplier", progress->link_prices + pair->offset, size, is_vector, shape);
    nested_add(link, "target_value", progress->values + pair->target->offset, size, is_vector,
               shape);
    nested_add(link, "response_value", response, size, is_vector, shape);
    json_add_number(link, "factor", pair->conversion.factor);
    if (pair->conversion.shift != 0)
        json_add_number(link, "shift", pair->conversion.shift);
    const char *units = pair->target->units ? pair->target->units : pair->response->units;
    if (units)
        json_add_string(link, "units", units);
    free(response);
}

static void add_links(cJSON *links, const struct problem *problem, const struct progress *progress)
{
    double *gaps = numbers_create(problem->gap_count);
    problem_gaps(problem, progress->values, gaps);
    for (size_t i = 0; i < problem->pair_count; i++)
        add_link(json_add_object(links, NULL), &problem->pairs[i], progress, gaps);
    free(gaps);
}

static bool is_active(const struct constraint *constraint, size_t index,
                      const struct progress *progress, const struct sparse *jacobian)
{
    enum relation relation = formula_relation(constraint->formula);
    double size = 0;
    for (size_t k = jacobian->start[1 + index]; k < jacobian->start[2 + index]; k++)
        size += fabs(jacobian->value[k]) * fmax(fabs(progress->values[jacobian->column[k]]), 1e-3);
    double slack = -relation_sign(relation) * progress->constraint_values[index];
    bool is_priced =
        fabs(progress->constraint_prices[index]) * size > ACTIVE_SLACK * fabs(progress->objective);
    return relation == RELATION_EQUAL ||
           slack <= size * (is_priced ? ACTIVE_SLACK_IF_PRICED : ACTIVE_SLACK);
}

static void add_constraints(cJSON *constraints, const struct instance *instance,
                            const struct progress *progress)
{
    const struct problem *problem = instance->problem;
    const struct goal *goal = problem->goal;
    struct sparse jacobian = {0};
    double *results = numbers_create(1 + goal->constraint_size);
    problem_evaluate(problem, progress->values, results, &jacobian);
    for (size_t i = 0; i < instance->stated_constraints; i++) {
        const struct constraint *constraint = &goal->constraints[i];
        size_t offset = constraint->offset, size = constraint->size;
        const struct shape *shape = formula_shape(constraint->formula);
        cJSON *entry = json_add_object(constraints, constraint->name);
        nested_add(entry, "value", progress->constraint_values + offset, size, size > 1, shape);
        nested_add(entry, "multiplier", progress->constraint_prices + offset, size, size > 1,
                   shape);
        if (formula_units(constraint->formula))
            json_add_string(entry, "units", formula_units(constraint->formula));
        cJSON *actives = size > 1 || shape->axes ? json_add_array(entry, "active") : entry;
        for (size_t k = offset; k < offset + size; k++)
            json_add_bool(actives, actives == entry ? "active" : NULL,
                          is_active(constraint, k, progress, &jacobian));
        nested_fold(actives, shape);
    }
    free(results);
    sparse_clear(&jacobian);
}

static void add_warnings(cJSON *warnings, const struct attempt *attempt,
                         const struct reply *finishes)
{
    struct buffer lines = {0};
    method_warnings(attempt->method, &lines);
    for (char *rest = lines.data, *line; rest && (line = strsep(&rest, "\n")) && *line;)
        json_add_string(warnings, NULL, line);
    buffer_clear(&lines);
    for (size_t d = 0; finishes && d < attempt->info->problem->discipline_count; d++)
        for (size_t i = 0; i < finishes[d].warning_count; i++)
            json_add_string(warnings, NULL, finishes[d].warnings[i]);
}

static void add_verdict(cJSON *findings, const struct attempt *attempt,
                        const struct reply *finishes)
{
    const struct progress *progress = method_progress(attempt->method);
    json_add_number(findings, "exchanges", (double)progress->exchanges);
    if (progress->outcome == OUTCOME_CONVERGED && progress->accuracy >= 0)
        json_add_number(json_add_object(findings, "accuracy"), "objective", progress->accuracy);
    add_warnings(json_add_array(findings, "warnings"), attempt, finishes);
}

void result_add_parameters(cJSON *findings, const struct study *study, size_t row,
                           const double *prices)
{
    cJSON *parameters = study->parameter_count ? json_add_object(findings, "parameters") : NULL;
    for (size_t p = 0; p < study->parameter_count; p++) {
        cJSON *entry = json_add_object(parameters, study->parameters[p].name);
        json_add_number(entry, "value", cases_value(study, row, p));
        if (study->parameters[p].units)
            json_add_string(entry, "units", study->parameters[p].units);
        if (prices)
            json_add_number(entry, "multiplier", prices[p]);
    }
}

/* A point of a front has no one objective that a price could be in. */
static void add_parameters(cJSON *findings, const struct attempt *attempt,
                           const struct reply *finishes)
{
    const struct study *study = attempt->info->study;
    bool is_priced = study->parameter_count && attempt->headline.rounds && !study->settings.front;
    double *prices = is_priced ? numbers_create(study->parameter_count) : NULL;
    if (prices)
        instance_price_parameters(attempt->instance, method_progress(attempt->method), finishes,
                                  prices);
    result_add_parameters(findings, study, (size_t)attempt->plan->case_index, prices);
    free(prices);
}

char *result_findings(const struct run_info *info, const struct attempt *attempt,
                      const struct reply *finishes)
{
    cJSON *findings = json_object();
    if (attempt && info->settings.starts)
        json_add_number(findings, "attempt", attempt->plan->start);
    add_headline(findings, attempt);
    json_add_number(findings, "critical_analyses",
                    attempt ? attempt->totals->critical_analyses : 0);
    double derivative_error =
        attempt ? numbers_largest(attempt->derivative_errors, info->study->discipline_count) : 0;
    if (derivative_error > 0)
        json_add_number(findings, "derivative_error", derivative_error);
    if (attempt)
        add_verdict(findings, attempt, finishes);
    cJSON *disciplines = json_add_object(findings, "disciplines");
    cJSON *links = json_add_array(findings, "links");
    cJSON *constraints = json_add_object(findings, "constraints");
    if (attempt)
        add_disciplines(disciplines, attempt, finishes);
    if (attempt && attempt->headline.rounds) {
        add_links(links, info->problem, method_progress(attempt->method));
        add_constraints(constraints, attempt->instance, method_progress(attempt->method));
    }
    if (attempt)
        add_parameters(findings, attempt, finishes);
    char *text = json_text(findings);
    json_destroy(findings);
    return text;
}

static cJSON *heading(const struct run_info *info, const struct standing *standing)
{
    cJSON *object = json_object();
    json_add_number(object, "run", (double)info->id);
    json_add_string(object, "name", info->study->name);
    standing_write(standing, object);
    json_add_string(object, "method", settings_method_text(info->settings.method));
    if (info->method_reason)
        json_add_string(object, "method_reason", info->method_reason);
    if (info->settings.tolerance > 0)
        json_add_number(object, "tolerance", info->settings.tolerance);
    if (info->origin)
        json_add_number(object, "from", (double)info->origin);
    return object;
}

/* The findings are joined as text: parsed again, a large design could exceed the limits. */
void result_open(const struct run_info *info, const struct standing *standing, const char *findings,
                 struct buffer *json)
{
    cJSON *object = heading(info, standing);
    json_print(object, json);
    json_destroy(object);
    buffer_truncate(json, json->size - 1);
    size_t length = strlen(findings);
    if (length > 2) {
        buffer_append_text(json, ",");
        buffer_append(json, findings + 1, length - 2);
    }
}

/* Once it has ended, no one case speaks for the run. */
static void add_headway(cJSON *summary, const struct run_info *info, const struct attempt *attempt)
{
    static const char *const keys[] = {"objective", "inconsistency", "violation", "optimality"};
    bool is_counted = !attempt || standing_has_ended(&attempt->standing);
    json_destroy(json_take(summary, "analyses"));
    json_add_number(summary, "analyses",
                    info->done.analyses + (is_counted ? 0 : attempt->totals->all.analyses));
    json_add_number(summary, "solves", (double)info->done.attempts);
    if (!run_info_has_cases(info))
        return;
    for (size_t i = 0; standing_has_ended(&info->standing) && i < COUNT_OF(keys); i++)
        json_destroy(json_take(summary, keys[i]));
    json_add_number(summary, "cases", (double)(info->study->cases.count + info->settings.front));
    json_add_number(summary, "cases_done", (double)info->done.cases);
}

cJSON *result_summary(const struct run_info *info, const struct attempt *attempt)
{
    cJSON *summary = heading(info, &info->standing);
    json_add_bool(summary, "ended", standing_has_ended(&info->standing));
    json_add_number(summary, "submitted", info->submitted);
    if (info->provenance.submitter)
        json_add_string(summary, "submitter", info->provenance.submitter);
    json_add_number(summary, "attempt", attempt ? attempt->plan->start : 1);
    json_add_number(summary, "attempts", (double)run_info_start_count(info));
    if (info->settings.max_rounds)
        json_add_number(summary, "max_rounds", (double)info->settings.max_rounds);
    add_headline(summary, attempt);
    if (run_info_explores(info))
        add_headway(summary, info, attempt);
    json_add_number(summary, "seconds", attempt ? attempt->totals->all.seconds : 0);
    return summary;
}
