#include "coordinator/run/comparison.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/json/fields.h"
#include "common/json/nested.h"
#include "coordinator/run/facts.h"

/* Relative differences that two solves of one study commonly leave. */
static const double SAME_VALUE = 1e-3, SAME_PRICE = 1e-2;
/* Beside the largest element of its list, one so small is rounding error about a zero. */
static const double NEGLIGIBLE = 1e-9;

enum { SIDES = 2 };
static const char *const side_keys[SIDES] = {"first", "second"};

struct comparison {
    const struct archived_run *runs[SIDES];
    struct run_facts facts[SIDES];
    /* The disciplines that both results have, and those of them whose design one lacks. */
    struct names shared, undisclosed;
    char *lacking[SIDES]; /* the latter, as each run lacks them; NULL for none */
    cJSON *notes;
};

static bool differ(double first, double second, double tolerance)
{
    return isnan(first) != isnan(second) ||
           fabs(second - first) > tolerance * fmax(fabs(first), fabs(second));
}

static cJSON *add_row(cJSON *rows, const char *name, const cJSON *first, const cJSON *second)
{
    cJSON *row = json_add_object(rows, NULL);
    json_add_string(row, "name", name);
    if (first)
        json_add(row, "first", json_copy(first));
    if (second)
        json_add(row, "second", json_copy(second));
    return row;
}

/* These add a row if the two differ. Either may be NULL. */

static void compare_exactly(cJSON *rows, const char *name, const cJSON *first, const cJSON *second)
{
    char *one = first ? json_text(first) : NULL, *other = second ? json_text(second) : NULL;
    if (!one || !other || strcmp(one, other) != 0)
        add_row(rows, name, first, second);
    free(one);
    free(other);
}

static void compare_activity(cJSON *rows, const char *name, const cJSON *first, const cJSON *second)
{
    if (field_true(first, "active") != field_true(second, "active") ||
        differ(field_number(first, "multiplier"), field_number(second, "multiplier"), SAME_PRICE))
        add_row(rows, name, first, second);
}

static void add_units(cJSON *row, const char *key, const cJSON *variable)
{
    if (*field_text(variable, "units"))
        json_add_string(row, key, field_text(variable, "units"));
}

static double largest_size(const cJSON *value)
{
    double largest = 0;
    struct leaves leaves = leaves_of(value);
    for (const cJSON *item; (item = leaves_next(&leaves));)
        largest = fmax(largest, fabs(cJSON_GetNumberValue(item)));
    return largest;
}

/* A list is shown by the element that has moved furthest. */
static void compare_elements(cJSON *rows, const char *name, const cJSON *first, const cJSON *second)
{
    const cJSON *value = json_find(first, "value"), *shown[SIDES] = {0};
    struct leaves ones = leaves_of(value), others = leaves_of(json_find(second, "value"));
    size_t count = leaves_count(value), differing = 0, furthest = 0;
    double largest = -1, least = NEGLIGIBLE * largest_size(value);
    for (size_t i = 0; i < count; i++) {
        const cJSON *one = leaves_next(&ones), *other = leaves_next(&others);
        double from = cJSON_GetNumberValue(one), to = cJSON_GetNumberValue(other);
        if (!differ(from, to, SAME_VALUE) || fabs(to - from) < least)
            continue;
        differing++;
        double distance = isnan(to - from) ? INFINITY : fabs(to - from);
        if (distance > largest) {
            largest = distance;
            furthest = i;
            shown[0] = one;
            shown[1] = other;
        }
    }
    if (!differing)
        return;
    char *element = facts_element_name(name, value, furthest);
    cJSON *row = add_row(rows, element, shown[0], shown[1]);
    free(element);
    add_units(row, "units", first);
    double from = cJSON_GetNumberValue(shown[0]);
    json_add_number(row, "change", (cJSON_GetNumberValue(shown[1]) - from) / fabs(from));
    if (count > 1) {
        json_add_number(row, "differing", (double)differing);
        json_add_number(row, "size", (double)count);
    }
}

static void compare_variables(cJSON *rows, const char *name, const cJSON *first,
                              const cJSON *second)
{
    const cJSON *one = json_find(first, "value"), *other = json_find(second, "value");
    bool has_same_units = field_is(first, "units", field_text(second, "units"));
    if (one && other && has_same_units && leaves_count(one) == leaves_count(other)) {
        compare_elements(rows, name, first, second);
        return;
    }
    cJSON *row = add_row(rows, name, one, other);
    add_units(row, first && second && !has_same_units ? "first_units" : "units",
              first ? first : second);
    if (first && !has_same_units)
        add_units(row, "second_units", second);
}

static bool names_have(const struct names *names, const char *name, size_t length)
{
    size_t unused;
    return names_find(names, name, length, &unused);
}

/* Whether a fact's absence from one run says something, rather than that it is not known there. */
static bool absence_counts(const struct comparison *comparison, enum fact_kind kind,
                           const char *name)
{
    size_t length = strcspn(name, ".:");
    if (kind == FACTS_STUDY)
        return true;
    if (!name[length]) /* a constraint of the study */
        return comparison->runs[0]->rounds && comparison->runs[1]->rounds;
    if (name[length] ==
        ':') /* a model's provenance, of which only a change in mid-run is always kept */
        return names_have(&comparison->shared, name, length) &&
               strcmp(name + length, ": software") != 0 &&
               (strcmp(name + length, ": earlier") == 0 ||
                !names_have(&comparison->undisclosed, name, length));
    return names_have(&comparison->shared, name, length) &&
           !names_have(&comparison->undisclosed, name, length);
}

static void compare_facts(const struct comparison *comparison, enum fact_kind kind, cJSON *rows)
{
    static void (*const compare[])(cJSON *, const char *, const cJSON *, const cJSON *) = {
        [FACTS_STUDY] = compare_exactly,
        [FACTS_MODELS] = compare_exactly,
        [FACTS_DESIGN] = compare_variables,
        [FACTS_CONSTRAINTS] = compare_activity,
    };
    const struct facts *first = &comparison->facts[0].of[kind],
                       *second = &comparison->facts[1].of[kind];
    for (const cJSON *fact = first->object->child; fact; fact = fact->next) {
        const cJSON *other = facts_find(second, fact->string);
        if (other || absence_counts(comparison, kind, fact->string))
            compare[kind](rows, fact->string, fact, other);
    }
    for (const cJSON *fact = second->object->child; fact; fact = fact->next)
        if (!facts_find(first, fact->string) && absence_counts(comparison, kind, fact->string))
            compare[kind](rows, fact->string, NULL, fact);
}

static void add_note(struct comparison *comparison, char *note)
{
    json_add_string(comparison->notes, NULL, note);
    free(note);
}

/* Finds what one run does not show, and says so. */
static void survey(struct comparison *comparison, size_t side)
{
    const struct archived_run *run = comparison->runs[side];
    const struct study *other = comparison->runs[1 - side]->study;
    const cJSON *result = comparison->facts[side].result, *discipline;
    struct buffer lacking = {0};
    cJSON_ArrayForEach (discipline, json_find(result, "disciplines")) {
        const char *name = discipline->string;
        if (!names_have(&other->discipline_names, name, strlen(name)))
            continue;
        if (side == 0 && comparison->runs[1]->rounds)
            names_add(&comparison->shared, name, 0);
        if (json_has(discipline, "inputs"))
            continue;
        names_add(&comparison->undisclosed, name, 0);
        buffer_format(&lacking, "%s%s", lacking.size ? ", " : "", name);
    }
    size_t alone = 0;
    for (size_t i = 0; i < run->study->discipline_count; i++) {
        const char *name = run->study->disciplines[i].name;
        alone += !names_have(&other->discipline_names, name, strlen(name));
    }
    if (alone)
        add_note(comparison,
                 string_format("Disciplines that only run %zu has are not compared.", run->id));
    if (!run->rounds)
        add_note(comparison, string_format("Run %zu has no round, so it has no design.", run->id));
    else if (!field_is(result, "status", "converged"))
        add_note(comparison, string_format("Run %zu is not converged (%s), so its design is not "
                                           "shown to be optimal, and its prices do not hold.",
                                           run->id, field_text(result, "status")));
    comparison->lacking[side] = run->rounds ? string_copy(lacking.data) : NULL;
    buffer_clear(&lacking);
}

static void note_lacking_designs(struct comparison *comparison)
{
    static const char so[] = "so only the quantities that the study names are compared there.";
    char *const *lacking = comparison->lacking;
    if (lacking[0] && lacking[1] && strcmp(lacking[0], lacking[1]) == 0) {
        add_note(comparison, string_format("Both runs lack the design of %s, %s", lacking[0], so));
        return;
    }
    for (size_t side = 0; side < SIDES; side++)
        if (lacking[side])
            add_note(comparison, string_format("Run %zu lacks the design of %s, %s",
                                               comparison->runs[side]->id, lacking[side], so));
}

static cJSON *describe(struct comparison *comparison)
{
    static const char *const keys[] = {[FACTS_STUDY] = "study",
                                       [FACTS_MODELS] = "models",
                                       [FACTS_DESIGN] = "design",
                                       [FACTS_CONSTRAINTS] = "constraints"};
    cJSON *answer = json_object();
    comparison->notes = json_array();
    for (size_t side = 0; side < SIDES; side++) {
        const struct archived_run *run = comparison->runs[side];
        struct error ignored;
        cJSON *status = json_parse(run->status, strlen(run->status), &ignored);
        status = json_add(answer, side_keys[side], status ? status : json_object());
        if (run->info->provenance.release)
            json_add_string(status, "release", run->info->provenance.release);
        survey(comparison, side);
    }
    note_lacking_designs(comparison);
    for (enum fact_kind kind = 0; kind < FACT_KINDS; kind++)
        compare_facts(comparison, kind, json_add_array(answer, keys[kind]));
    add_note(comparison, string_format("Values within %g%% and prices within %g%% count as equal.",
                                       100 * SAME_VALUE, 100 * SAME_PRICE));
    json_add(answer, "notes", comparison->notes);
    return answer;
}

bool comparison_write(struct archive *archive, const struct archived_run *first, size_t second,
                      struct buffer *json, struct error *error)
{
    if (!second)
        return error_set(error, "a comparison needs a second run, as \"with\"");
    struct archived_run *other = archive_load(archive, second, error);
    struct comparison comparison = {.runs = {first, other}};
    bool done = other && facts_gather(first, &comparison.facts[0], error) &&
                facts_gather(other, &comparison.facts[1], error);
    if (done) {
        cJSON *answer = describe(&comparison);
        json_print(answer, json);
        json_destroy(answer);
    }
    names_clear(&comparison.shared);
    names_clear(&comparison.undisclosed);
    for (size_t side = 0; side < SIDES; side++) {
        facts_clear(&comparison.facts[side]);
        free(comparison.lacking[side]);
    }
    archived_run_destroy(other);
    return done;
}
