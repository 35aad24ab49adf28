/* Finite differences: what they cost, and that they are as good as they say. */
#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "tests/support/files.h"
#include "tests/support/process.h"
#include "tests/support/rig.h"

/* The largest error of a slope, relative as struct differencing means it. */
static double true_error(const struct rig *rig)
{
    double x = rig->values[0], y = rig->values[1];
    const double slopes[2][2] = {{exp(x) * y, exp(x)}, {y * cos(x * y), x * cos(x * y)}};
    double worst = 0;
    for (size_t i = 0; i < 2; i++) {
        double size = fmax(fabs(rig->values[2 + i]), numbers_largest(slopes[i], 2));
        for (size_t j = 0; j < 2; j++)
            worst = fmax(worst, fabs(rig_slope(rig, 2 + i, j) - slopes[i][j]) / size);
    }
    return worst;
}

static void move_at_random(struct rig *rig, uint64_t *seed)
{
    rig->values[0] = random_between(seed, 0.2, 1);
    rig->values[1] = random_between(seed, 0.2, 1);
}

static void forget_noise(struct rig *rig)
{
    memset(rig->noise, 0, sizeof rig->noise);
}

Test(differences, cost_one_evaluation_an_input_without_noise_and_two_when_precise)
{
    struct rig rig;
    rig_open(&rig, rig_shape("smooth", ""), NULL);
    uint64_t seed = 1;
    for (int trial = 0; trial < 400; trial++) {
        size_t before = rig_analyses(&rig);
        rig.differencing.precise = trial % 2;
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        cr_assert_eq(rig_analyses(&rig) - before, trial % 2 ? 5 : 3, "trial %d", trial);
        cr_assert_leq(true_error(&rig), rig.differencing.error);
        cr_assert_leq(rig.differencing.error, trial % 2 ? 1e-8 : 1e-6);
        move_at_random(&rig, &seed);
    }
    rig_close(&rig);
}

Test(differences, are_spent_only_on_what_the_analysis_does_not_give)
{
    static const struct {
        const char *function;
        size_t analyses;
    } cases[] = {{"exact", 1}, {"half_exact", 2}, {"smooth", 3}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig;
        rig_open(&rig, rig_shape(cases[i].function, ", 'derivatives': true"), NULL);
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        cr_assert_eq(rig_analyses(&rig), cases[i].analyses);
        cr_assert_eq(rig.differencing.error == 0, i == 0);
        cr_assert_leq(true_error(&rig), 1e-6);
        rig_close(&rig);
    }
}

Test(differences, fit_rounded_outputs_from_the_first_gradient_on)
{
    static const struct {
        const char *function, *digits;
        double error;
    } cases[] = {{"rounded", "10", 1e-4}, {"rounded", "8", 2e-3},  {"rounded", "6", 3e-3},
                 {"rounded", "4", 5e-2},  {"rescaled", "5", 2e-2}, {"single", "0", 2e-3}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        setenv("SHAPE", cases[i].digits, 1);
        struct rig rig;
        rig_open(&rig, rig_shape(cases[i].function, ""), NULL);
        uint64_t seed = 2;
        for (int trial = 0; trial < 40; trial++, move_at_random(&rig, &seed)) {
            forget_noise(&rig);
            cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
            cr_assert_leq(rig.differencing.error, cases[i].error, "case %zu, trial %d: %g", i,
                          trial, rig.differencing.error);
            cr_assert_leq(true_error(&rig), 10 * rig.differencing.error, "case %zu, trial %d: %g",
                          i, trial, true_error(&rig));
        }
        size_t before = rig_analyses(&rig);
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        cr_assert_leq(rig_analyses(&rig) - before, 5, "the noise is measured once");
        rig_close(&rig);
    }
}

Test(differences, find_scatter_when_precise_or_at_a_standstill)
{
    static const char *const levels[] = {"1e-4", "1e-6", "1e-8"};
    for (size_t i = 0; i < 2 * COUNT_OF(levels); i++) {
        setenv("SHAPE", levels[i / 2], 1);
        struct rig rig;
        rig_open(&rig, rig_shape("noisy", ""), NULL);
        rig.differencing.precise = i % 2;
        for (int turn = 0; turn < (i % 2 ? 1 : 3); turn++) {
            rig.values[0] += 1e-6;
            cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        }
        cr_assert_leq(true_error(&rig), 5 * rig.differencing.error, "case %zu", i);
        cr_assert_leq(rig.differencing.error, 5 * sqrt(strtod(levels[i / 2], NULL)), "case %zu", i);
        rig_close(&rig);
    }
}

/* Outputs that are clipped at the start can pass for very noisy ones. */
Test(differences, forget_noise_that_is_not_there_when_measured_again)
{
    static const double believed[] = {1e-8, 1e-4, 0.3};
    for (size_t i = 0; i < COUNT_OF(believed); i++) {
        struct rig rig;
        setenv("SHAPE", "17", 1);
        rig_open(&rig, rig_shape("rounded", ""), NULL);
        rig.noise[0] = believed[i];
        rig.differencing.remeasures = true;
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        cr_assert_leq(rig.differencing.error, 1e-6, "after %g", believed[i]);
        rig_close(&rig);
    }
}

Test(differences, keep_noise_that_one_line_fails_to_show)
{
    setenv("SHAPE", "1e-4", 1);
    struct rig rig;
    rig_open(&rig, rig_shape("half_noisy", ""), NULL);
    rig.differencing.remeasures = true;
    uint64_t seed = 1;
    int lost = 0;
    for (int trial = 0; trial < 2000; trial++, move_at_random(&rig, &seed)) {
        rig.noise[0] = 5e-5;
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        lost += rig.noise[0] == 0;
    }
    cr_expect_leq(lost, 2);
    rig_close(&rig);
}

Test(differences, do_not_take_a_kink_for_noise)
{
    for (int place = -20; place <= 20; place++) {
        setenv("SHAPE", text("%.9f", 0.5 + 2e-5 * place), 1);
        struct rig rig;
        rig_open(&rig, rig_shape("kinked", ""), NULL);
        cr_assert_eq(rig_evaluate(&rig), MODEL_DONE);
        const double *slopes;
        struct vector given = {0};
        cr_assert_eq(model_audit(rig.model, rig.values, &rig.differencing, false, &slopes, &given,
                                 &rig.error),
                     MODEL_DONE);
        cr_assert_leq(rig.differencing.error, 1e-6, "kink at %d", place);
        rig_close(&rig);
    }
}

Test(differences, take_the_files_word_for_the_noise)
{
    static const struct {
        const char *keys;
        size_t analyses;
    } cases[] = {{", 'digits': 6", 5},
                 {", 'noise': 1e-6, 'differences': 'forward'", 3},
                 {", 'step': 0.01", 3},
                 {", 'step': 0.01, 'differences': 'central'", 5}};
    setenv("SHAPE", "6", 1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig;
        rig_open(&rig, rig_shape("rounded", cases[i].keys), NULL);
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        cr_assert_eq(rig_analyses(&rig), cases[i].analyses);
        cr_assert_leq(true_error(&rig), 1e-2);
        rig_close(&rig);
    }
}

Test(differences, say_so_when_no_step_works)
{
    static const char *const digits[] = {"1", "2"};
    for (size_t i = 0; i < COUNT_OF(digits); i++) {
        setenv("SHAPE", digits[i], 1);
        struct rig rig;
        rig_open(&rig, rig_shape("rounded", ""), NULL);
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        cr_assert_geq(rig.differencing.error, 0.1);
        rig_close(&rig);
    }
}

Test(differences, stay_within_the_bounds_at_every_corner)
{
    for (int trial = 0; trial < 16; trial++) {
        setenv("SHAPE", trial & 8 ? "6" : "0", 1);
        struct rig rig;
        rig_open(&rig, rig_shape("fenced", ""), NULL);
        rig.values[0] = trial & 1;
        rig.values[1] = trial & 2 ? 1 : 1e-3;
        rig.differencing.precise = trial & 4;
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE, "trial %d", trial);
        cr_assert_leq(true_error(&rig), trial & 8 ? 1e-2 : 1e-5, "trial %d: %g", trial,
                      true_error(&rig));
        rig_close(&rig);
    }
}

Test(differences, go_round_points_that_always_fail)
{
    for (int digits = 0; digits <= 6; digits += 6) {
        setenv("SHAPE", text("%d", digits), 1);
        struct rig rig;
        rig_open(&rig, rig_shape("patchy", ""), NULL);
        uint64_t seed = 3;
        for (int trial = 0; trial < 200; trial++, move_at_random(&rig, &seed)) {
            if (rig_evaluate(&rig) != MODEL_DONE)
                continue;
            cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
            cr_assert_leq(true_error(&rig), digits ? 1e-2 : 1e-6, "trial %d", trial);
        }
        cr_assert_gt(model_counts(rig.model).failures, 100);
        rig_close(&rig);
    }
}

Test(differences, shrink_between_failures_and_fail_only_without_any_room)
{
    struct rig rig;
    setenv("SHAPE", "1e-8", 1);
    rig_open(&rig, rig_shape("island", ""), NULL);
    cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
    cr_assert_leq(true_error(&rig), 1e-6);
    rig_close(&rig);

    setenv("SHAPE", "0", 1);
    rig_open(&rig, rig_shape("island", ""), NULL);
    cr_assert_eq(rig_differentiate(&rig), MODEL_POINT_FAILED);
    assert_contains(rig.error.text, "y=0.75 failed: at sea");
    rig_close(&rig);
}

Test(differences, have_a_floor_under_the_step_of_a_tiny_input)
{
    static const struct {
        const char *function;
        double start;
    } cases[] = {{"smooth", 0}, {"smooth", 1e-7}, {"kinked", 1e-12}, {"kinked", 1e-300}};
    setenv("SHAPE", "0.5", 1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig;
        rig_open(&rig, rig_shape(cases[i].function, ""), NULL);
        rig.values[0] = cases[i].start;
        rig.scale[0] = cases[i].start > 0 ? cases[i].start : 1;
        cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
        cr_assert_float_eq(rig_slope(&rig, 2, 0), 0.75, 1e-3, "from %g", cases[i].start);
        cr_assert_leq(rig_analyses(&rig), 12);
        rig_close(&rig);
    }
}

Test(differences, spare_inputs_that_are_fixed_or_that_the_analysis_does_not_read)
{
    struct rig rig;
    rig_open(&rig,
             text("{'inputs': {'other': {'size': 9}, 'y': {'lower': 2, 'upper': 2}, 'x': {'start': "
                  "0.3}}, 'outputs': {'f': {}, 'g': {}}, 'analysis': {'library': '%s',"
                  " 'function': 'smooth', 'inputs': ['x', 'y']}}",
                  build_path("tests/shapes")),
             NULL);
    cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
    cr_assert_eq(rig_analyses(&rig), 2);
    cr_assert_float_eq(rig_slope(&rig, 11, 10), 2 * exp(0.3), 1e-6);
    cr_assert_eq(rig.jacobian.start[12] - rig.jacobian.start[11], 1);
    rig.values[4] = 7;
    cr_assert_eq(rig_differentiate(&rig), MODEL_DONE);
    cr_assert_eq(rig_analyses(&rig), 2);
    rig_close(&rig);
}

Test(differences, divide_by_the_step_that_a_deck_shows)
{
    scratch_write("deck.in", "{{x:.2f}} {{y}}\n");
    scratch_write("solve.awk", "{ printf \"f = %.17g\\n\", 3 * $1 + exp($2) }\n");
    struct rig rig;
    rig_open(&rig,
             "{'inputs': {'x': {'start': 0.123}, 'y': {'start': 1}}, 'outputs': {'f': {}},"
             " 'analysis': {'command': ['awk', '-f', 'solve.awk'], 'format': 'template',"
             "              'templates': {'deck': 'deck.in'}, 'stdin': 'deck'}}",
             NULL);
    cr_assert_eq(rig_differentiate(&rig), MODEL_DONE, "%s", rig.error.text);
    cr_assert_float_eq(rig_slope(&rig, 2, 0), 3, 1e-9);
    cr_assert_float_eq(rig_slope(&rig, 2, 1), exp(1), 1e-6);
    rig_close(&rig);
}
