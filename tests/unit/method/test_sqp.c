/* Kinds of trouble, each on the smallest study that has it. tests/problems has ordinary ones. */
#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "tests/support/direct.h"
#include "tests/support/files.h"

TestSuite(sqp, .timeout = 300);

/* A function of x and y. The constraint may be NULL. */
struct example {
    const char *x, *y, *objective, *constraint;
    double optimum;
};

enum split { SPLIT_LINKED, SPLIT_SYSTEM_WIDE, SPLIT_COUNT };

static const char *qualified(const char *formula)
{
    const char *result = "";
    for (const char *at = formula; *at; at++) {
        bool is_name = strchr("xy", *at) && (at == formula || at[-1] < 'a');
        result = text("%s%s%c", result, !is_name ? "" : *at == 'x' ? "a." : "b.", *at);
    }
    return result;
}

static const char *study_of(const struct example *example, enum split split)
{
    const char *rule = example->constraint ? example->constraint : "0*x <= 1";
    if (split == SPLIT_SYSTEM_WIDE)
        return text("{'name':'t','disciplines':{'a':{'inputs':{'x':{%s}}},'b':{'inputs':{'y':{%s}}}"
                    "},'minimize':'%s','constraints':{'rule':'%s'}}",
                    example->x, example->y, qualified(example->objective), qualified(rule));
    const char *inputs = text("'inputs':{'x':{%s},'y':{%s}}", example->x, example->y);
    return text("{'name':'t','disciplines':{'a':{%s,'minimize':'%s'},'b':{%s,'constraints':{'rule':"
                "'%s'}}},'links':[{'target':'a.x','response':'b.x'},{'target':'a.y','response':"
                "'b.y'}]}",
                inputs, example->objective, inputs, rule);
}

static const struct progress *run(struct direct *direct, bool warm)
{
    direct->study->settings.method = METHOD_SENSITIVITY;
    cr_assert(direct_begin(direct, (struct start){0}, warm) && direct_solve(direct), "%s",
              direct->error.text);
    return method_progress(direct->method);
}

static void open_study(struct direct *direct, const char *study)
{
    cr_assert(direct_open(direct, scratch_json("study.json", study)), "%s", direct->error.text);
}

static const struct progress *solve(struct direct *direct, const char *study)
{
    open_study(direct, study);
    return run(direct, false);
}

/* Each is solved straight through, restored after every round, and with private teams. */
static void expect_optima(const struct example *examples, size_t count)
{
    for (size_t i = 0; i < count * SPLIT_COUNT; i++) {
        const struct example *example = &examples[i / SPLIT_COUNT];
        struct direct direct;
        struct progress first = *solve(&direct, study_of(example, i % SPLIT_COUNT));
        cr_expect(first.outcome == OUTCOME_CONVERGED &&
                      fabs(first.objective - example->optimum) <= 2e-4 * fabs(example->optimum),
                  "%s, split %zu: %s at %.9g after %zu rounds", example->objective, i % SPLIT_COUNT,
                  direct_outcome(&direct), first.objective, first.rounds);
        direct.reload = true;
        const struct progress *second = run(&direct, false);
        cr_expect(second->objective == first.objective && second->rounds == first.rounds,
                  "%s: restoring changed the run", example->objective);
        for (size_t d = 0; d < direct.problem->discipline_count; d++)
            direct_share(&direct, d, GRANT_DESIGN, true);
        const struct progress *private = run(&direct, false);
        cr_expect(private->outcome == OUTCOME_CONVERGED &&
                      fabs(private->objective - example->optimum) <= 2e-4 * fabs(example->optimum),
                  "%s, split %zu, private: %s at %.9g", example->objective, i % SPLIT_COUNT,
                  direct_outcome(&direct), private->objective);
        direct_clear(&direct);
    }
}

#define EXPECT_OPTIMA(...)                               \
    do {                                                 \
        const struct example examples[] = {__VA_ARGS__}; \
        expect_optima(examples, COUNT_OF(examples));     \
    } while (0)

#define ZERO "'start':0"
#define ONE "'start':1"
#define THREE "'start':3"
#define FROM_ZERO "'start':0,'lower':0"

Test(sqp, kinks)
{
    EXPECT_OPTIMA({THREE, ONE, "abs(x - 1) + (y - x)^2 + 0.3*x + 1", NULL, 1.3},
                  {THREE, ONE, "-x - 0.5*y", "abs(x) + abs(y) <= 1", -1},
                  {THREE, ONE, "(x - 3)^2 + (y - 3)^2", "max(x, y) <= 1", 8},
                  {THREE, ONE, "y + 0.1*(x - 2)^2", "y == abs(x - 1)", 0.1});
}

Test(sqp, a_start_where_slopes_vanish_is_no_optimum)
{
    EXPECT_OPTIMA({ZERO, ZERO, "x/3000*y + 0.1*(x/3000)^4 + 0.1*y^4", NULL, -1.25},
                  {ZERO, ZERO, "x*y + 0.1*x^4 + 0.1*y^4", NULL, -1.25},
                  {ZERO, ZERO, "cos(x) + cos(y)", "x == y", -2},
                  {ZERO, ZERO, "x^2 + 2*y^2", "x^2 + y^2 >= 1", 1});
}

Test(sqp, variables_that_vanish_together_hide_no_better_design)
{
    EXPECT_OPTIMA({"'start':1e-12", "'start':2e-12", "(x - 1)^2 + (y - 1)^2", "x + 3*y == 0", 1.6},
                  {"'start':1e-9", "'start':1e-9", "1 - x*y + x^4 + y^4", "x^2 == y^2", 0.875},
                  {ZERO, ZERO, "x^2 + y^2", "x^3 + y^3 == -1", 1});
}

Test(sqp, a_violated_constraint_on_a_plateau_does_not_hold_the_search)
{
    EXPECT_OPTIMA({"'start':9", ONE, "(x - 1)^2 + (y - x)^2 + 1", "min(x, 3) <= 2", 1});
}

Test(sqp, offsets_and_loose_bounds_move_no_optimum)
{
    EXPECT_OPTIMA(
        {"'start':2420,'lower':2420", "'start':62800,'lower':62800", "-(x - 2420)*(y - 62800)",
         "2*(x - 2420) + (y - 62800) <= 8", -8},
        {"'start':763000001", ONE, "763000000 - x + y^2", "x - 763000000 <= 4*y", -4},
        {"'lower':0,'upper':1e20", "'lower':0,'upper':1e12", "-3*x - 5*y", "x + 2*y <= 10", -30});
}

Test(sqp, misleading_sizes_pass_no_false_optimum)
{
    EXPECT_OPTIMA({"'start':1e-7", "'start':1e-7", "(x - 3)^2 + (y - x)^2 + 1", NULL, 1},
                  {ONE, ONE, "(x/1e6 - 3)^2 + (y - 2)^2 + 1", NULL, 1},
                  {ZERO, ZERO, "(x/1e6 - 3)^2 + (1e6*y - 2)^2 + 1", NULL, 1},
                  {THREE, THREE, "1e8*(x - 1)^2 + (y - 2)^2 + 1", NULL, 1},
                  {"'start':1.25e6", THREE, "(x - 1000003)^2 + (y - x + 1e6)^2 + 1", NULL, 1},
                  {"'start':1,'lower':1e-12", ONE, "1e-6/x + 1e6*x + (y - 1)^2", NULL, 2},
                  {THREE, THREE, "1e7*x + (y - 2)^2 + 1", "x >= 0", 1},
                  {"'start':40", ONE, "exp(x) - 2*x + (y - x)^2", NULL, 2 - 2 * M_LN2});
}

Test(sqp, infinite_slopes_failing_points_and_poles)
{
    EXPECT_OPTIMA({FROM_ZERO, FROM_ZERO, "-sqrt(x) - 2*sqrt(y)", "x + y <= 5", -5},
                  {FROM_ZERO, ONE, "x + y^2 + 1", "sqrt(x) >= 2", 5},
                  {THREE, THREE, "100*x - log(x) + (y - 1)^2", NULL, 1 + 2 * M_LN10},
                  {FROM_ZERO, ONE, "x - log(x) + y^2", NULL, 1});
}

Test(sqp, curved_and_degenerate_constraints)
{
    EXPECT_OPTIMA(
        {"'start':0.8", "'start':0.6", "2*(x^2 + y^2 - 1) - x", "x^2 + y^2 == 1", -1},
        {"'start':1,'lower':0", "'start':0.9,'lower':0", "(x - 1)^2 + (y - 1)^2", "x*y <= 0", 1},
        {ONE, ONE, "7 + 0*x", "x^2 + y^2 == 25", 7},
        {"'start':2,'lower':2,'upper':2", "'start':1,'lower':1,'upper':1", "x + y", "x >= y", 3});
}

Test(sqp, the_search_slides_along_a_region_that_fails)
{
    struct direct direct;
    struct example example = {ONE, ONE, "10*(x - 2)^2 + 0.1*(y - 8)^2 + 1 + 0*sqrt(1.3 + y/4 - x)",
                              NULL, 1};
    cr_expect_eq(solve(&direct, study_of(&example, SPLIT_LINKED))->outcome, OUTCOME_CONVERGED);
    direct_clear(&direct);
}

static void expect_ending(const struct example *example, enum outcome outcome, const char *words)
{
    for (enum split split = 0; split < SPLIT_COUNT; split++) {
        struct direct direct;
        const struct progress *progress = solve(&direct, study_of(example, split));
        cr_expect(progress->outcome == outcome && strstr(progress->message.text, words) &&
                      progress->rounds < 200,
                  "%s: %s after %zu rounds: %s", example->objective, direct_outcome(&direct),
                  progress->rounds, progress->message.text);
        direct_clear(&direct);
    }
}

Test(sqp, endings_say_why)
{
    expect_ending(&(struct example){ONE, ONE, "y^2 - x", NULL, 0}, OUTCOME_LIMIT, "unbounded");
    expect_ending(&(struct example){ONE, ONE, "-x", "y >= x^2", 0}, OUTCOME_LIMIT, "unbounded");
    expect_ending(&(struct example){ONE, ONE, "x + y^2", "x^2 + y^2 <= -1", 0}, OUTCOME_INFEASIBLE,
                  "finding is local");
    /* The best point that works lies on the edge of those that fail. */
    expect_ending(&(struct example){THREE, ONE, "x + y^2 + 0*sqrt(x - 2)", NULL, 0},
                  OUTCOME_CONSISTENT, "fails");
}

/* Derivatives show no way off these, so that is no reason to call them infeasible. */
Test(sqp, a_product_of_zeros_or_a_faint_slope_is_no_conflict)
{
    const struct example examples[] = {
        {FROM_ZERO, FROM_ZERO, "x + y", "x^2*y^2 >= 16", 4},
        {"'start':1e-9,'lower':0", "'start':1e-9,'lower':0", "x + y", "x*y^3 >= 27", 4},
        {"'start':6", ONE, "x^2/100 + y^2 + 1", "exp(-x^2) >= 0.5", 1}};
    for (size_t i = 0; i < COUNT_OF(examples) * SPLIT_COUNT; i++) {
        struct direct direct;
        const struct example *example = &examples[i / SPLIT_COUNT];
        cr_expect_neq(solve(&direct, study_of(example, i % SPLIT_COUNT))->outcome,
                      OUTCOME_INFEASIBLE, "%s", example->constraint);
        direct_clear(&direct);
    }
}

Test(sqp, a_start_beside_a_pole_with_an_offset_hides_no_violation)
{
    EXPECT_OPTIMA({"'start':100000000.001,'lower':100000000.001,'upper':100400000", ONE,
                   "x - 1e8 + y^2", "4/(x - 1e8) <= 0.04", 100});
}

Test(sqp, a_system_wide_formula_with_no_value_fails_the_run)
{
    struct direct direct;
    struct example example = {ONE, ONE, "sqrt(-1 - x^2) + y", NULL, 0};
    const struct progress *progress = solve(&direct, study_of(&example, SPLIT_SYSTEM_WIDE));
    cr_expect_eq(progress->outcome, OUTCOME_FAILED);
    cr_expect(strstr(progress->message.text, "not a finite number"));
    direct_clear(&direct);
}

Test(sqp, units_and_constants_change_neither_the_design_nor_the_cost)
{
    const double cases[][3] = {{1, 1, 0},   {1e6, 1, 0},  {1e-6, 1, 0},
                               {1, 1e6, 0}, {1, 1e-6, 0}, {1, 1, 1e9}};
    size_t plain_rounds = 0;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double weight = cases[i][0], unit = cases[i][1];
        struct example example = {ZERO, ZERO,
                                  text("%g + %g*(exp(x/%g - 3) - x/%g + (y - x/%g)^2)", cases[i][2],
                                       weight, unit, unit, unit),
                                  NULL, 0};
        struct direct direct;
        const struct progress *progress = solve(&direct, study_of(&example, SPLIT_LINKED));
        plain_rounds = i ? plain_rounds : progress->rounds;
        cr_expect_eq(progress->outcome, OUTCOME_CONVERGED, "%s", example.objective);
        cr_expect_float_eq(progress->values[0] / unit, 3, 1e-3, "%s", example.objective);
        cr_expect_leq(progress->rounds, 2 * plain_rounds, "%s", example.objective);
        direct_clear(&direct);
    }
}

Test(sqp, prices_have_the_users_sign_and_a_warm_start_is_short)
{
    struct direct direct;
    struct example example = {THREE, ONE, "x^2 + 3*y^2", "x + y >= 4", 12};
    const struct progress *progress = solve(&direct, study_of(&example, SPLIT_SYSTEM_WIDE));
    cr_expect_float_eq(progress->constraint_prices[0], 6, 1e-3);
    cr_expect_leq(run(&direct, true)->rounds, 3);
    direct_clear(&direct);
}

/* Forty links to one output of forty inputs: it gets a relay. */
Test(sqp, a_wide_output_with_many_links)
{
    const char *disciplines = "", *targets = "";
    for (int i = 0; i < 40; i++) {
        disciplines =
            text("%s,'d%d':{'inputs':{'u':{'start':1}},'minimize':'(u - 5)^2'}", disciplines, i);
        targets = text("%s%s{'target':'d%d.u','response':'hub.m'}", targets, i ? "," : "", i);
    }
    struct direct direct;
    open_study(&direct,
               text("{'name':'t','disciplines':{'hub':{'inputs':{'x':{'size':40,'start':1}},"
                    "'outputs':{'m':{'formula':'sum(x^2)/40'}},'minimize':'2*sum(x^2)'}%s},"
                    "'links':[%s]}",
                    disciplines, targets));
    direct.reload = true;
    const struct progress *progress = run(&direct, false);
    cr_expect_eq(progress->outcome, OUTCOME_CONVERGED);
    cr_expect_float_eq(progress->objective, 360, 1e-2);
    cr_expect_float_eq(progress->link_prices[7], -2, 1e-2);
    direct_clear(&direct);
}

Test(sqp, the_jet_is_solved_from_many_starts_in_few_rounds)
{
    enum { STARTS = 150 };
    struct direct direct;
    cr_assert(direct_open(&direct, source_path("examples/jet/d.json")), "%s", direct.error.text);
    size_t rounds = 0;
    for (uint64_t seed = 1; seed <= STARTS; seed++) {
        cr_assert(direct_begin(&direct, (struct start){0.1, false, seed}, false) &&
                  direct_solve(&direct));
        cr_assert_eq(method_progress(direct.method)->outcome, OUTCOME_CONVERGED);
        rounds += method_progress(direct.method)->rounds;
    }
    cr_expect_leq((double)rounds / STARTS, 23.5, "%g rounds", (double)rounds / STARTS);
    direct_clear(&direct);
}
