#include "cli/output/design.h"

#include <math.h>
#include <stdlib.h>

#include "cli/output/cases.h"
#include "cli/output/phrase.h"
#include "cli/output/text.h"
#include "common/base/bound.h"
#include "common/base/memory.h"
#include "common/json/fields.h"
#include "common/json/nested.h"

enum { MOST_VARIABLES = 200, MOST_CONSTRAINTS = 60, MOST_LINKS = 40 };
enum { MOST_ELEMENTS = 20, FEW_ELEMENTS = 4 }; /* of a vector; of a longer one a few are shown */

static const char *const bound_words[] = {[BOUND_NONE] = "",
                                          [BOUND_LOWER] = "at lower bound",
                                          [BOUND_UPPER] = "at upper bound",
                                          [BOUND_FIXED] = "fixed"};

/* No axes unless it is a matrix or array, whatever else another program has sent. */
static struct shape shape_of(const cJSON *value)
{
    struct shape shape;
    bool is_matrix = cJSON_IsArray(value) && cJSON_IsArray(value->child) &&
                     nested_shape(value, &shape) && shape_size(&shape) > 0;
    return is_matrix ? shape : (struct shape){0};
}

/* Walks a list's numbers. A single number stands for every element, and a missing one is NaN. */
struct elements {
    const cJSON *at;
    bool is_list, is_matrix;
    struct leaves leaves;
};

static struct elements elements_of(const cJSON *value)
{
    bool is_list = cJSON_IsArray(value);
    return (struct elements){is_list ? value->child : value, is_list, shape_of(value).axes > 0,
                             leaves_of(value)};
}

static const cJSON *next_item(struct elements *elements)
{
    if (elements->is_matrix)
        return leaves_next(&elements->leaves);
    const cJSON *item = elements->at;
    if (elements->is_list && item)
        elements->at = item->next;
    return item;
}

static double next_element(struct elements *elements)
{
    return cJSON_GetNumberValue(next_item(elements));
}

static size_t element_count(const cJSON *value)
{
    return shape_of(value).axes   ? leaves_count(value)
           : cJSON_IsArray(value) ? json_count(value)
                                  : 1;
}

/* "prefixname" or "prefixname[index]"; the caller frees it. */
static char *element_name(const char *prefix, const char *name, const cJSON *value, size_t index)
{
    struct shape shape = shape_of(value);
    return string_format("%s%s%s", prefix, name,
                         cJSON_IsArray(value) ? shape_print_index(&shape, index).text : "");
}

static struct phrase optional_number(double value)
{
    return isnan(value) ? (struct phrase){""} : phrase_number(value);
}

static void add_variable(struct table *table, const char *name, const cJSON *value,
                         const char *units, const cJSON *bounds)
{
    struct elements values = elements_of(value), lowers = elements_of(json_find(bounds, "lower")),
                    uppers = elements_of(json_find(bounds, "upper"));
    size_t count = element_count(value), shown = count > MOST_ELEMENTS ? FEW_ELEMENTS : count;
    for (size_t i = 0; i < shown; i++) {
        double number = next_element(&values);
        double lower = next_element(&lowers), upper = next_element(&uppers);
        char *label = element_name("  ", name, value, i);
        TABLE_ADD(table, label, phrase_number(number).text, units, optional_number(lower).text,
                  optional_number(upper).text, bound_words[bound_reached(number, lower, upper)]);
        free(label);
    }
    if (shown < count) {
        char *label = string_format("  ... %zu more", count - shown);
        TABLE_ADD(table, label, "", "", "", "", "");
        free(label);
    }
}

/* Designs are fetched when a run ends, so until then a missing one says nothing of `share`. */
static const char *why_no_design(const cJSON *result, const cJSON *discipline)
{
    if (field_is(result, "status", "running") || field_is(result, "status", "paused") ||
        field_is(result, "status", "queued"))
        return "named quantities only";
    return json_has(discipline, "message") ? "design not fetched" : "design not shared";
}

static void add_discipline(struct table *table, const cJSON *result, const cJSON *discipline)
{
    const cJSON *value, *units = json_find(discipline, "units");
    if (!json_has(discipline, "inputs")) {
        TABLE_ADD(table, discipline->string, "", "", "", "", why_no_design(result, discipline));
        cJSON_ArrayForEach (value, json_find(discipline, "quantities"))
            add_variable(table, value->string, json_find(value, "value"),
                         field_text(value, "units"), NULL);
        return;
    }
    TABLE_ADD(table, discipline->string, "", "", "", "", "");
    cJSON_ArrayForEach (value, json_find(discipline, "inputs"))
        add_variable(table, value->string, value, field_text(units, value->string),
                     json_find(json_find(discipline, "bounds"), value->string));
    cJSON_ArrayForEach (value, json_find(discipline, "outputs")) {
        char *name = string_format("-> %s", value->string);
        add_variable(table, name, value, field_text(units, value->string), NULL);
        free(name);
    }
}

static void add_active(struct table *table, const char *prefix, const cJSON *constraints)
{
    const cJSON *constraint;
    cJSON_ArrayForEach (constraint, constraints) {
        const cJSON *value = json_find(constraint, "value");
        struct elements values = elements_of(value);
        struct elements prices = elements_of(json_find(constraint, "multiplier"));
        struct elements actives = elements_of(json_find(constraint, "active"));
        for (size_t i = 0, count = element_count(value); i < count; i++) {
            double number = next_element(&values), price = next_element(&prices);
            if (!cJSON_IsTrue(next_item(&actives)))
                continue;
            char *name = element_name(prefix, constraint->string, value, i);
            TABLE_ADD(table, name, phrase_residual(number).text, field_text(constraint, "units"),
                      phrase_price(price).text);
            free(name);
        }
    }
}

static void append_constraints(const cJSON *result, struct buffer *out)
{
    struct table *table = table_create("lrlr", MOST_CONSTRAINTS);
    TABLE_ADD(table, "Active constraints", "left - right", "units", "price");
    add_active(table, "  ", json_find(result, "constraints"));
    const cJSON *discipline;
    cJSON_ArrayForEach (discipline, json_find(result, "disciplines")) {
        char *prefix = string_format("  %s.", discipline->string);
        add_active(table, prefix, json_find(discipline, "constraints"));
        free(prefix);
    }
    table_finish(table, out);
}

static size_t widest_element(const cJSON *gap)
{
    struct elements gaps = elements_of(gap);
    double widest = 0;
    size_t index = 0;
    for (size_t i = 0, count = element_count(gap); i < count; i++) {
        double width = fabs(next_element(&gaps));
        if (width > widest) {
            widest = width;
            index = i;
        }
    }
    return index;
}

/* Empty if the response is taken as it is. The caller frees it. */
static char *conversion_text(const cJSON *link)
{
    const cJSON *factor = json_find(link, "factor"), *shift = json_find(link, "shift");
    struct buffer text = {0};
    buffer_extend(&text, 0);
    if (cJSON_IsNumber(factor) && factor->valuedouble != 1)
        buffer_format(&text, "x %s", phrase_number(factor->valuedouble).text);
    if (cJSON_IsNumber(shift))
        buffer_format(&text, "%s%c %s", text.size ? " " : "", shift->valuedouble < 0 ? '-' : '+',
                      phrase_number(fabs(shift->valuedouble)).text);
    return text.data;
}

/* A link between longer vectors is shown by the element with the widest gap. */
static void add_link(struct table *table, const cJSON *link)
{
    const cJSON *gap = json_find(link, "gap");
    struct elements gaps = elements_of(gap), prices = elements_of(json_find(link, "multiplier"));
    size_t widest = widest_element(gap);
    char *conversion = conversion_text(link);
    for (size_t i = 0, count = element_count(gap); i < count; i++) {
        double number = next_element(&gaps), price = next_element(&prices);
        if (count > FEW_ELEMENTS && i != widest)
            continue;
        char *target = element_name("  ", field_text(link, "target"), gap, i);
        char *response = element_name("", field_text(link, "response"), gap, i);
        TABLE_ADD(table, target, response, conversion, phrase_residual(number).text,
                  field_text(link, "units"), phrase_price(price).text);
        free(response);
        free(target);
    }
    free(conversion);
}

void design_append(const cJSON *result, struct buffer *out)
{
    const cJSON *item;
    struct table *table = table_create("lrlrrl", MOST_VARIABLES);
    TABLE_ADD(table, "Design (-> output)", "value", "units", "lower", "upper", "");
    cJSON_ArrayForEach (item, json_find(result, "disciplines"))
        add_discipline(table, result, item);
    table_finish(table, out);

    size_t size_without_prices = out->size;
    table = table_create("lllrlr", MOST_LINKS);
    TABLE_ADD(table, "Links: target", "response", "converted", "gap", "units", "price");
    cJSON_ArrayForEach (item, json_find(result, "links"))
        add_link(table, item);
    table_finish(table, out);
    append_constraints(result, out);
    parameters_append(result, out);
    if (out->size == size_without_prices)
        return;
    buffer_append_text(
        out, "A price is the change in the objective for one more unit on the right side.\n");
    buffer_append_text(out, field_is(result, "status", "converged")
                                ? "\n"
                                : "Prices hold only at an optimum, so do not rely on these.\n\n");
}
