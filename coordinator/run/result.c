#include "coordinator/run/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/vector.h"

/* How near its limit a constraint counts as active, relative to the size of its terms. One with a
 * price may lie further off, since the teams agree only to a tolerance. */
static const double ACTIVE_SLACK = 1e-6, ACTIVE_SLACK_IF_PRICED = 1e-2;

static void add_figures(cJSON *object, const struct attempt *attempt)
{
    const struct figures *figures = attempt ? &attempt->figures : &(struct figures){0};
    if (figures->rounds) {
        json_add_number(object, "objective", figures->objective);
        json_add_number(object, "inconsistency", figures->inconsistency);
        json_add_number(object, "violation", figures->violation);
        json_add_number(object, "optimality", figures->optimality);
    }
    json_add_number(object, "rounds", (double)figures->rounds);
    tally_write(attempt ? &attempt->totals->all : &(struct tally){0}, object);
}

static void add_quantities(cJSON *discipline, const struct problem *problem,
                           const struct party *party, const double *values)
{
    cJSON *quantities = json_add_object(discipline, "quantities");
    for (size_t i = 0; i < party->quantity_count; i++) {
        const struct quantity *quantity = &problem->quantities[party->first_quantity + i];
        cJSON *entry = json_add_object(quantities, quantity->name + strlen(party->name) + 1);
        json_add_values(entry, "value", values + quantity->offset, quantity->size,
                        quantity->is_vector);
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
    const struct problem *problem = attempt->dossier->problem;
    for (size_t i = 0; i < problem->party_count; i++) {
        cJSON *discipline = json_add_object(disciplines, problem->parties[i].name);
        tally_write(&attempt->tallies[i], discipline);
        if (attempt->derivative_errors[i] > 0)
            json_add_number(discipline, "derivative_error", attempt->derivative_errors[i]);
        if (attempt->figures.rounds)
            add_quantities(discipline, problem, &problem->parties[i],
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
    double *response = numbers_create(size);
    for (size_t k = 0; k < size; k++)
        response[k] = pair_response(pair, progress->values, k);
    json_add_string(link, "target", pair->target->name);
    json_add_string(link, "response", pair->response->name);
    json_add_values(link, "gap", gaps + pair->offset, size, is_vector);
    json_add_values(link, "multiplier", progress->link_prices + pair->offset, size, is_vector);
    json_add_values(link, "target_value", progress->values + pair->target->offset, size, is_vector);
    json_add_values(link, "response_value", response, size, is_vector);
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

static void add_constraints(cJSON *constraints, const struct problem *problem,
                            const struct progress *progress)
{
    const struct goal *goal = problem->goal;
    struct sparse jacobian = {0};
    double *results = numbers_create(1 + goal->constraint_size);
    problem_evaluate(problem, progress->values, results, &jacobian);
    for (size_t i = 0; i < goal->constraint_count; i++) {
        const struct constraint *constraint = &goal->constraints[i];
        size_t offset = constraint->offset, size = constraint->size;
        cJSON *entry = json_add_object(constraints, constraint->name);
        json_add_values(entry, "value", progress->constraint_values + offset, size, size > 1);
        json_add_values(entry, "multiplier", progress->constraint_prices + offset, size, size > 1);
        cJSON *actives = size > 1 ? json_add_array(entry, "active") : entry;
        for (size_t k = offset; k < offset + size; k++)
            json_add_bool(actives, size > 1 ? NULL : "active",
                          is_active(constraint, k, progress, &jacobian));
    }
    free(results);
    sparse_clear(&jacobian);
}

char *result_findings(const struct dossier *dossier, const struct attempt *attempt,
                      const struct reply *finishes)
{
    cJSON *findings = json_object();
    if (attempt && dossier->settings.starts)
        json_add_number(findings, "attempt", (double)attempt->number);
    add_figures(findings, attempt);
    json_add_number(findings, "critical_analyses",
                    attempt ? attempt->totals->critical_analyses : 0);
    double derivative_error =
        attempt ? numbers_largest(attempt->derivative_errors, dossier->study->member_count) : 0;
    if (derivative_error > 0)
        json_add_number(findings, "derivative_error", derivative_error);
    cJSON *disciplines = json_add_object(findings, "disciplines");
    cJSON *links = json_add_array(findings, "links");
    cJSON *constraints = json_add_object(findings, "constraints");
    if (attempt)
        add_disciplines(disciplines, attempt, finishes);
    if (attempt && attempt->figures.rounds) {
        add_links(links, dossier->problem, method_progress(attempt->method));
        add_constraints(constraints, dossier->problem, method_progress(attempt->method));
    }
    char *text = json_text(findings);
    json_destroy(findings);
    return text;
}

static cJSON *heading(const struct dossier *dossier, const struct verdict *verdict)
{
    cJSON *object = json_object();
    json_add_number(object, "run", (double)dossier->id);
    json_add_string(object, "name", dossier->study->name);
    verdict_write(verdict, object);
    json_add_string(object, "method", settings_method_text(dossier->settings.method));
    if (dossier->method_reason)
        json_add_string(object, "method_reason", dossier->method_reason);
    if (dossier->settings.tolerance > 0)
        json_add_number(object, "tolerance", dossier->settings.tolerance);
    if (dossier->origin)
        json_add_number(object, "from", (double)dossier->origin);
    return object;
}

/* The findings are joined as text: parsed again, a large design could exceed the limits. */
void result_open(const struct dossier *dossier, const struct verdict *verdict, const char *findings,
                 struct buffer *json)
{
    cJSON *object = heading(dossier, verdict);
    json_print(object, json);
    json_destroy(object);
    buffer_truncate(json, json->size - 1);
    size_t length = strlen(findings);
    if (length > 2) {
        buffer_append_text(json, ",");
        buffer_append(json, findings + 1, length - 2);
    }
}

cJSON *result_summary(const struct dossier *dossier, const struct attempt *attempt)
{
    cJSON *summary = heading(dossier, &dossier->verdict);
    json_add_bool(summary, "ended", verdict_has_ended(&dossier->verdict));
    json_add_number(summary, "submitted", dossier->submitted);
    json_add_number(summary, "attempt", attempt ? (double)attempt->number : 1);
    json_add_number(summary, "attempts", (double)dossier_attempt_count(dossier));
    if (dossier->settings.max_rounds)
        json_add_number(summary, "max_rounds", (double)dossier->settings.max_rounds);
    add_figures(summary, attempt);
    json_add_number(summary, "seconds", attempt ? attempt->totals->all.seconds : 0);
    return summary;
}
