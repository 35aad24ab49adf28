#include <math.h>
#include <stdlib.h>

#include "common/base/buffer.h"
#include "common/study/discipline.h"
#include "tests/unit/files/support.h"

TestSuite(discipline, .timeout = 120);

static struct error error;

static struct discipline *load_as(const char *content, const char *name)
{
    struct discipline *discipline = discipline_load(scratch_json("d.json", content), name, &error);
    cr_assert_not_null(discipline, "%s", error.text);
    return discipline;
}

static bool load(const char *path, struct error *failure)
{
    struct discipline *discipline = discipline_load(path, NULL, failure);
    bool loaded = discipline != NULL;
    discipline_destroy(discipline);
    return loaded;
}

#define assert_numbers(actual, ...) \
    cr_assert_arr_eq(actual, ((double[]){__VA_ARGS__}), sizeof((double[]){__VA_ARGS__}))

Test(discipline, reads_every_key)
{
    struct discipline *aero =
        load_as("{'$schema': 'x', 'name': 'aero', 'version': 1.10, 'description': 'Flügel',"
                " 'inputs': {'span': {'lower': '20', 'upper': 40, 'start': 31, 'units': ' m '},"
                "            'twist': {'size': 2, 'start': 0, 'scale': [1, 2], 'units': ''}},"
                " 'outputs': {'ratio': {'formula': 'lift / span'}, 'lift': {'scale': 9}, 'cl': "
                "{'size': 2}},"
                " 'maximize': 'ratio', 'constraints': {'stall': 'cl <= 1.4', '<b>': 'lift >= 1'},"
                " 'analysis': {'command': ['./run']}, 'optimizer': {'algorithm': 'COBYLA'},"
                " 'open': ['span', 'lift'], 'share': ['design']}",
                NULL);
    cr_assert_str_eq(aero->name, "aero");
    cr_assert_str_eq(aero->version, "1.10");
    cr_assert_str_eq(aero->variables[0].units, "m");
    cr_assert_null(aero->variables[1].units);
    cr_assert(aero->input_size == 3 && aero->output_size == 4 && aero->formula_count == 1);
    assert_numbers(aero->lower, 20, -INFINITY, -INFINITY);
    assert_numbers(aero->start, 31, 0, 0);
    assert_numbers(aero->scale, 0, 1, 2, 0, 9, 0, 0);
    cr_assert_eq(discipline_find(aero, "cl")->offset, 5);
    cr_assert(discipline_find(aero, "lift")->is_open && !discipline_find(aero, "cl")->is_open);
    cr_assert(aero->goal.sense == SENSE_MAXIMIZE && aero->goal.constraint_size == 3);
    cr_assert_eq(aero->goal.constraints[1].offset, 2);
    cr_assert(aero->algorithm == ALGORITHM_COBYLA && aero->grants == GRANT_DESIGN);
    cr_assert(aero->analysis && aero->lists_open && aero->states_share);
    discipline_destroy(aero);
}

Test(discipline, has_defaults_for_all_but_a_variable)
{
    struct discipline *plain =
        load_as("{'inputs': {'free': {}, 'boxed': {'lower': 2, 'upper': 6}, 'above': {'lower': 3},"
                " 'below': {'upper': 5}, 'list': {'lower': [null, '-inf', 1], 'upper': Infinity}}}",
                NULL);
    cr_assert_str_eq(plain->name, "d");
    assert_numbers(plain->start, 0, 4, 3, 0, 0, 0, 1);
    assert_numbers(plain->lower + 4, -INFINITY, -INFINITY, 1);
    cr_assert(plain->variables[4].is_vector && !plain->variables[0].is_vector);
    cr_assert(plain->variables[0].is_open && !plain->lists_open && !plain->states_share);
    cr_assert(!plain->analysis && plain->grants == 0 && plain->algorithm == ALGORITHM_SLSQP);
    discipline_destroy(plain);
}

Test(discipline, loose_bounds_give_the_start_that_no_bounds_would)
{
    struct discipline *loose =
        load_as("{'inputs': {'x': {'lower': [0, 0.01, -1e30, -1e9, 2461400, 0, 1e20],"
                "                  'upper': [1e20, 1e10, -3, 1e12, 2461470, 1e5, 1e20]}}}",
                NULL);
    assert_numbers(loose->start, 0, 0.01, -3, 0, 2461435, 5e4, 1e20);
    cr_assert(isinf(loose->upper[0]) && isinf(loose->lower[2]));
    cr_assert(loose->upper[1] == 1e10 && loose->upper[6] == 1e20);
    discipline_destroy(loose);
}

Test(discipline, a_start_outside_its_bounds_moves_to_the_bound_with_a_warning)
{
    capture_log();
    struct discipline *moved = load_as(
        "{'inputs': {'a': {'lower': 1},\n'x': {'lower': 0, 'upper': 1, 'start': [1, 7]}}}", NULL);
    assert_numbers(moved->start, 1, 1, 1);
    assert_contains(logged(), "d.json:2:40: the start of x[1], 7, lies outside its bounds");
    cr_assert_null(strstr(logged(), "start of a"));
    discipline_destroy(moved);
}

Test(discipline, formulas_come_in_any_order_give_sizes_and_convert_no_units)
{
    struct discipline *chain = load_as(
        "{'inputs': {'x': {'start': [1, 2], 'units': 'ft'}, 'y': {'start': 10, 'units': 'm'}},"
        " 'outputs': {'b': {'formula': '2 * a'}, 'total': {'formula': 'sum(b) + a[1]'},"
        "             'a': {'formula': 'x + y'}}}",
        NULL);
    double values[8] = {1, 2, 10};
    cr_assert_eq(chain->output_size, 5);
    for (size_t i = 0; i < chain->formula_count; i++) {
        const struct variable *output = &chain->variables[chain->formula_order[i]];
        formula_evaluate(output->formula, values, values + output->offset, NULL);
    }
    assert_numbers(values + 3, 22, 24, 58, 11, 12);
    discipline_destroy(chain);
}

Test(discipline, a_long_chain_of_formulas_needs_no_deep_stack)
{
    struct buffer file = {0};
    buffer_append_text(&file, "{'inputs': {'y30000': {}}, 'outputs': {");
    for (size_t i = 0; i < 30000; i++)
        buffer_format(&file, "'y%zu': {'formula': 'y%zu'},", i, i + 1);
    buffer_append_text(&file, "}}");
    struct discipline *chain = load_as(file.data, NULL);
    cr_assert(chain->formula_order[0] == 30000 && chain->formula_order[29999] == 1);
    discipline_destroy(chain);
    buffer_clear(&file);
}

Test(discipline, the_canonical_text_ignores_how_the_file_was_saved_but_not_what_it_says)
{
    struct discipline *clean = load_as("{'inputs':{'x':{'start':1}}}", NULL);
    struct discipline *saved = load_as("\uFEFF{ // x\r\n'inputs': {'x': {'start': 1.0,}}}", NULL);
    struct discipline *other = load_as("{'inputs':{'x':{'start':2}}}", NULL);
    cr_assert_str_eq(clean->canonical, saved->canonical);
    cr_assert_str_neq(clean->canonical, other->canonical);
    discipline_destroy(clean);
    discipline_destroy(saved);
    discipline_destroy(other);
}

Test(discipline, is_picked_from_a_study_whatever_stands_around_it)
{
    scratch_json("mon équipe.json", "{'name': 'Any title', 'inputs': {'z': {}}}");
    const char *study = "{'disciplines': {'noisy': {'description': '}] \\' //', /* } */ # ]\n},"
                        " 'inline': {'inputs': {'x': {}}}, 'apart': 'mon équipe.json',"
                        " 'far': {'remote': true}}, 'links': [{}]}";
    static const char *const picks[][2] = {{"inline", "x"}, {"apart", "z"}};
    for (size_t i = 0; i < COUNT_OF(picks); i++) {
        struct discipline *picked = load_as(study, picks[i][0]);
        cr_assert_str_eq(picked->name, picks[i][0]);
        cr_assert_str_eq(picked->variables[0].name, picks[i][1]);
        discipline_destroy(picked);
    }
    static const char *const refusals[][2] = {{"far", "far is remote"},
                                              {"inlin", "did you mean \"inline\""},
                                              {NULL, "--discipline NAME; it has noisy, inline"}};
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        cr_assert_null(discipline_load(scratch_path("d.json"), refusals[i][0], &error));
        assert_contains(error.text, refusals[i][1]);
    }
}

Test(discipline, a_misspelt_or_misplaced_key_gets_the_likely_fix)
{
    EXPECT_MISTAKES(
        load, {"{~'input': {}}", "did you mean \"inputs\""},
        {"{~'Inputs': {}}", "did you mean \"inputs\""},
        {"{'inputs': {'x': {}},\n~'minimise': 'x'}", "did you mean \"minimize\""},
        {"{'inputs': {'x': {~'uper': 1}}}", "did you mean \"upper\""},
        {"{'inputs': {'x': {~'min': 1}}}", "did you mean \"lower\""},
        {"{'inputs': {'x': {~'unit': 'm'}}}", "did you mean \"units\""},
        {"{'inputs': {'x': {~'colour': 1}}}", "the keys here are lower, upper, start"},
        {"{'inputs': {'x': {~'formula': '1'}}}", "belongs in an output"},
        {"{'outputs': {'y': {~'upper': 1}}}", "belongs in an input"},
        {"{'inputs': {'x': {}}, ~'timeout': 5}", "belongs under \"analysis\""},
        {"{'inputs': {'x': {}}, ~'algorithm': 'mma'}", "belongs under \"optimizer\""},
        {"{'inputs': {'x': {}}, ~'links': []}", "belongs at the top of a study"},
        {"{'inputs': {'x': {}, ~'outputs': {'y': {}}}}", "belongs at the top of a discipline"},
        {"{'inputs': {'x': {}, ~'minimize': 'x'}}", "belongs at the top of a discipline"},
        {"{'inputs': {'x': {}}, 'constraints': {~'open': ['x']}}", "belongs at the top of a disc"},
        {"{'inputs': {'x': {}}, 'optimizer': {'algorithm': ~'slsq'}}", "did you mean \"slsqp\""},
        {"{'inputs': {'x': {}}, 'share': ~'all'}",
         "\"links\", \"design\", \"sensitivities\" or \"version\""});
}

Test(discipline, bad_variables_are_refused_at_their_place)
{
    EXPECT_MISTAKES(
        load, {"~[]", "the file must be an object"}, {"~{}", "needs \"inputs\" or \"outputs\""},
        {"{'inputs': ~['x']}", "must be an object"}, {"{'inputs': {'x': ~3}}", "as in {\"lower\""},
        {"{'inputs': {~'wing span': {}}}", "cannot be a name"},
        {"{'inputs': {'x': {}}, 'outputs': {~'x': {}}}", "is an input already"},
        {"{'inputs': {'x': ~{'lower': 2, 'upper': [3, 1]}}}", "no value of x[1] lies between"},
        {"{'inputs': {'x': ~{'lower': 'inf'}}}", "no value of x"},
        {"{'inputs': {'x': {'size': 3, 'start': ~[1, 2]}}}", "has 2 numbers, but x has 3"},
        {"{'inputs': {'x': {'start': ~[]}}}", "empty list"},
        {"{'inputs': {'x': {'start': [1, ~true]}}}", "an item of \"start\" must be a number"},
        {"{'inputs': {'x': {'start': ~'inf'}}}", "finite"},
        {"{'inputs': {'x': {'size': ~0}}}", "from 1 to 100000"},
        {"{'inputs': {'x': {'size': ~2.5}}}", "whole number"},
        {"{'inputs': {'x': {'scale': ~0}}}", "above zero"},
        {"{'inputs': {'x': {'size': 100000}, ~'y': {}}}", "over the limit"},
        {"{'inputs': {'x': {'size': 60000}}, 'outputs': {~'y': {'formula': 'x'}}}", "the limit"},
        {"{'outputs': {~'y': {}}}", "nothing computes the output \"y\""},
        {"{'inputs': {'span': {}}, 'open': [~'spam']}", "did you mean \"span\""});
}

Test(discipline, bad_formulas_are_refused_at_their_place)
{
    EXPECT_MISTAKES(
        load, {"{'inputs': {'mass': {}}, 'minimize': ~'2 * mas'}", "did you mean \"mass\""},
        {"{'inputs': {'x': {}}, 'minimize': ~'aero.lift'}", "only its own names"},
        {"{'inputs': {'x': {}}, 'minimize': ~'x +'}", "in \"minimize\""},
        {"{'inputs': {'x': {}}, 'constraints': {'a': 'x <= 1', 'b': 'x == 0'}, 'optimizer': "
         "~'mma'}",
         "mma cannot keep the equality \"b\""},
        {"{'inputs': {'x': {}}, 'constraints': {'a': 'x <= 1'}, 'optimizer': ~{'algorithm': "
         "'bobyqa'}}",
         "bobyqa cannot keep the constraint \"a\""},
        {"{'inputs': {'x': {'size': 2}}, 'minimize': ~'x'}", "use sum( )"},
        {"{'inputs': {'x': {}}, 'minimize': 'x', ~'maximize': 'x'}", "not both"},
        {"{'inputs': {'x': {}}, 'constraints': ~['x <= 1']}", "an object that names each"},
        {"{'inputs': {'x': {}}, 'constraints': {'a': 'x <= 1', 'b': ~'y <= 1'}}", "in \"b\""},
        {"{'outputs': {'y': {'formula': ~'1 +'}}}", "in \"y\""},
        {"{'outputs': {'y': {'size': 2, 'formula': ~'1'}}}", "the output's size is 2"},
        {"{'outputs': {'y': {'formula': ~'y'}}}", "(y -> y)"},
        {"{'outputs': {'a': {'formula': 'b'}, 'b': {'formula': ~'c'}, 'c': {'formula': 'b'}}}",
         "(b -> c -> b)"});
}
