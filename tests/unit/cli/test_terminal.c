#include <criterion/criterion.h>
#include <math.h>
#include <string.h>

#include "cli/output/design.h"
#include "cli/output/phrase.h"
#include "cli/output/progress.h"
#include "cli/output/starts.h"
#include "cli/output/text.h"
#include "common/base/bound.h"
#include "tests/support/files.h"
#include "tests/support/process.h"

/* What `append` makes of JSON that is written with single quotes. */
static const char *shown(void (*append)(const cJSON *, struct buffer *), const char *json)
{
    const char *source = file_content(scratch_json("shown.json", json));
    struct error error;
    cJSON *value = json_parse(source, strlen(source), &error);
    cr_assert_not_null(value, "%s", error.text);
    struct buffer out = {0};
    append(value, &out);
    const char *kept = text("%s", out.size ? out.data : "");
    buffer_clear(&out);
    json_destroy(value);
    return kept;
}

Test(terminal, phrases_read_well)
{
    cr_assert_str_eq(phrase_count(1002003).text, "1,002,003");
    cr_assert_str_eq(phrase_counted(1, "round", "rounds").text, "1 round");
    cr_assert_str_eq(phrase_number(34250.44).text, "34250.4");
    cr_assert_str_eq(phrase_number(4e6).text, "4000000");
    cr_assert_str_eq(phrase_number(-0.0).text, "0");
    cr_assert_str_eq(phrase_number(NAN).text, "-");
    cr_assert_str_eq(phrase_residual(2.34e-6).text, "2.3e-06");
    cr_assert_str_eq(phrase_duration(3599.9).text, "59 min 59 s");
    cr_assert_str_eq(phrase_duration(8 * 86400 + 7200).text, "8 d 2 h");
}

Test(terminal, a_table_aligns_characters_drops_empty_columns_and_counts_the_rest)
{
    struct table *table = table_create("llr", 2);
    TABLE_ADD(table, "name", "unused", "value");
    TABLE_ADD(table, "höhe", "", "1");
    TABLE_ADD(table, "翼", "", "22");
    TABLE_ADD(table, "more", "", "3");
    struct buffer out = {0};
    table_finish(table, &out);
    cr_assert_str_eq(out.data, "name  value\n"
                               "höhe      1\n"
                               "翼       22\n"
                               "  ... and 1 more; --json gives them all\n\n");
    buffer_clear(&out);
}

Test(terminal, a_paragraph_wraps_and_indents_the_lines_of_others)
{
    struct buffer out = {0};
    text_paragraph(&out, "%070d %020d\nConverged\033[2J", 1, 2);
    cr_assert_str_eq(out.data, text("%070d\n%020d\n    Converged\\x1b[2J\n", 1, 2));
    buffer_clear(&out);
}

Test(terminal, the_design_has_units_bounds_reached_and_active_constraints)
{
    cr_assert_str_eq(
        shown(design_append,
              "{'status': 'converged', 'disciplines': {"
              " 'aero': {'inputs': {'span': 40, 'twist': [0, 2]}, 'outputs': {'lift': 152.3},"
              "  'units': {'span': 'm', 'lift': 'kN'},"
              "  'bounds': {'span': {'lower': 20, 'upper': 40},"
              "             'twist': {'lower': [0, 0], 'upper': [null, null]}},"
              "  'constraints': {'stall': {'value': [-1, 0], 'multiplier': [0, -3],"
              "                            'units': 'deg', 'active': [false, true]}}},"
              " 'cost': {'quantities': {'lift': {'value': 152, 'units': 'kN'}}}},"
              " 'links': [{'target': 'cost.v', 'response': 'aero.v', 'gap': [0, 0, 0.1, -0.3, 0],"
              "            'multiplier': [0, 0, 1, 2, 0], 'units': 'kN'}],"
              " 'constraints': {'budget': {'value': -12, 'multiplier': 0, 'active': false}}}"),
        "Design (-> output)  value  units  lower  upper\n"
        "aero\n"
        "  span                 40  m         20     40  at upper bound\n"
        "  twist[0]              0             0         at lower bound\n"
        "  twist[1]              2             0\n"
        "  -> lift           152.3  kN\n"
        "cost                                            design not shared\n"
        "  lift                152  kN\n\n"
        "Links: target  response    gap  units  price\n"
        "  cost.v[3]    aero.v[3]  -0.3  kN         2\n\n"
        "Active constraints  left - right  units  price\n"
        "  aero.stall[1]                0  deg       -3\n\n"
        "A price is the change in the objective for one more unit on the right side.\n\n");
}

/* A team's own worker may send any object as its design. */
Test(terminal, a_missing_design_is_called_unshared_only_if_it_is)
{
    const char *form = "{'status': '%s', 'disciplines': {'wing': {%s}}}";
    assert_contains(shown(design_append, text(form, "converged", "")), "design not shared");
    assert_contains(shown(design_append, text(form, "paused", "")), "named quantities only");
    assert_contains(shown(design_append, text(form, "failed", "'message': 'away'")),
                    "design not fetched");
}

Test(terminal, a_hostile_or_misshapen_design_stays_text)
{
    const char *out =
        shown(design_append,
              "{'disciplines': {'a': {'inputs': {'\\u001b]0;x\\u0007': 'text', 'b\\nc': [{}, []]},"
              " 'outputs': {'d': null}, 'units': {'d': '\\u009b2J'}, 'bounds': {'b\\nc': [1]},"
              " 'constraints': {'e': 5, 'f': {'active': true, 'value': [1], 'multiplier': []}}}}}");
    assert_contains(out, "\\x1b]0;x\\x07");
    assert_contains(out, "b c[1]");
    assert_contains(out, "\\x9b2J");
    cr_assert_null(strpbrk(out, "\033\007\x9b"));
}

Test(terminal, the_summary_of_starts_counts_all_and_averages_those_that_agreed)
{
    const char *out =
        shown(starts_append, "[{'status': 'converged', 'objective': 1, 'rounds': 10},"
                             " {'status': 'consistent', 'objective': 2, 'rounds': 30},"
                             " {'status': 'limit', 'objective': -9, 'rounds': 999}]");
    cr_assert_str_eq(out, "Starts: 1/3 converged, 1/3 consistent, 1/3 limit\n\n"
                          "Starts that agreed  min  mean  max\n"
                          "  objective           1   1.5    2\n"
                          "  rounds             10    20   30\n\n");
}

static void append_two_awaited(const cJSON *status, struct buffer *out)
{
    progress_waiting(status, 2, out);
}

Test(terminal, waiting_names_whom_why_and_how_long)
{
    cr_assert_str_eq(
        shown(append_two_awaited,
              "{'waiting_count': 70, 'waiting_for': ["
              "{'discipline': 'a', 'reason': 'absent', 'seconds': 90},"
              "{'discipline': 'b', 'reason': 'queued', 'behind': 3, 'seconds': 2}, {}]}"),
        "a (not connected, 1 min 30 s), b (busy with run 3, 2.0 s) and 68 more");
}

Test(terminal, a_loose_bound_puts_no_value_on_the_other)
{
    cr_expect_eq(bound_reached(5, 0, 1e12), BOUND_NONE);
    cr_expect_eq(bound_reached(-5, -1e18, 0), BOUND_NONE);
    cr_expect_eq(bound_reached(1e-9, 0, 1e12), BOUND_LOWER);
    cr_expect_eq(bound_reached(1e-9, 0, 1e-6), BOUND_NONE);
}
