#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>

#include "common/base/random.h"
#include "common/base/vector.h"
#include "common/qp/qp.h"

TestSuite(qp, .timeout = 300);

enum { MOST = 48 };

struct example {
    size_t size;
    double gradient[MOST], lower[MOST], upper[MOST], step[MOST];
    double constants[MOST], least[MOST], most[MOST], multipliers[MOST];
    double guess[MOST], gain;
    struct hessian hessian;
    struct sparse rows;
};

static void begin(struct example *example, size_t size, double bound)
{
    *example = (struct example){.size = size, .hessian.diagonal = numbers_create(size)};
    numbers_fill(example->lower, -bound, size);
    numbers_fill(example->upper, bound, size);
}

static void add_dense(struct sparse *matrix, const double *entries, size_t size)
{
    for (size_t j = 0; j < size; j++)
        if (entries[j] != 0)
            sparse_add(matrix, j, entries[j]);
    sparse_end_row(matrix);
}

static void add_row(struct example *example, const double *entries, double constant, double least,
                    double most)
{
    size_t row = example->rows.rows;
    example->constants[row] = constant;
    example->least[row] = least;
    example->most[row] = most;
    add_dense(&example->rows, entries, example->size);
}

static void solve(struct example *example)
{
    struct qp qp = {.size = example->size,
                    .gradient = example->gradient,
                    .lower = example->lower,
                    .upper = example->upper,
                    .hessian = example->hessian,
                    .rows = example->rows,
                    .constants = example->constants,
                    .least = example->least,
                    .most = example->most,
                    .guess = example->guess};
    qp_solve(&qp, NULL, (struct qp_options){.accuracy = 1e-15, .gain = example->gain},
             example->step, example->multipliers);
}

static void hessian_clear(struct hessian *hessian)
{
    free(hessian->diagonal);
    sparse_clear(&hessian->plus);
    sparse_clear(&hessian->minus);
    sparse_clear(&hessian->concave);
}

static void finish(struct example *example)
{
    hessian_clear(&example->hessian);
    sparse_clear(&example->rows);
}

/* A bound on what the step and the multipliers miss the optimum by, relative to the terms. */
static double duality_gap(const struct example *example)
{
    double slope[MOST], gap = 0, terms = 1e-300;
    const struct sparse *squares[] = {&example->hessian.plus, &example->hessian.minus};
    for (size_t j = 0; j < example->size; j++) {
        double width = example->upper[j] - example->lower[j];
        slope[j] = example->gradient[j] + example->hessian.diagonal[j] * example->step[j];
        terms += (fabs(example->gradient[j]) + example->hessian.diagonal[j] * width) * width;
    }
    for (size_t kind = 0; kind < 2; kind++)
        for (size_t row = 0; row < squares[kind]->rows; row++) {
            double along = sparse_row_dot(squares[kind], row, example->step);
            sparse_row_add(squares[kind], row, kind ? -along : along, slope);
        }
    for (size_t row = 0; row < example->rows.rows; row++) {
        double value = example->constants[row] + sparse_row_dot(&example->rows, row, example->step);
        double multiplier = example->multipliers[row];
        cr_assert(multiplier >= example->least[row] && multiplier <= example->most[row]);
        sparse_row_add(&example->rows, row, multiplier, slope);
        gap += fmax(example->most[row] * value, example->least[row] * value) - multiplier * value;
        terms += fabs(multiplier * example->constants[row]) +
                 1e-4 * example->most[row] * fabs(example->constants[row]);
    }
    for (size_t j = 0; j < example->size; j++) {
        cr_assert(example->step[j] >= example->lower[j] && example->step[j] <= example->upper[j]);
        gap += slope[j] * (example->step[j] - (slope[j] > 0 ? example->lower : example->upper)[j]);
    }
    return gap / terms;
}

static bool chance(uint64_t *state, double probability)
{
    return random_between(state, 0, 1) < probability;
}

static void draw_entries(uint64_t *state, const double *units, size_t size, double *entries)
{
    for (size_t j = 0; j < size; j++)
        entries[j] = chance(state, 0.4) ? random_between(state, -1, 1) / units[j] : 0;
}

/* Linear or curved, badly scaled, with fixed steps, and rows that repeat or contradict. */
static void draw(struct example *example, uint64_t state)
{
    size_t size = 1 + random_next(&state) % 30, rows = random_next(&state) % MOST;
    double units[MOST], entries[MOST] = {0}, inside[MOST];
    double level = pow(10, random_between(&state, -8, 8));
    double penalty = level * pow(10, random_between(&state, 0, 6));
    bool curved = chance(&state, 0.7), solvable = chance(&state, 0.6);
    begin(example, size, 0);
    for (size_t j = 0; j < size; j++) {
        units[j] = pow(10, random_between(&state, -6, 6));
        example->lower[j] = chance(&state, 0.2) ? 0 : -units[j] * random_between(&state, 0, 1);
        example->upper[j] = chance(&state, 0.2) ? 0 : units[j] * random_between(&state, 0, 1);
        inside[j] = random_between(&state, example->lower[j], example->upper[j]);
        example->gradient[j] = level * random_between(&state, -1, 1) / units[j];
        if (curved)
            example->hessian.diagonal[j] =
                level * pow(10, random_between(&state, -6, 2)) / units[j] / units[j];
    }
    for (size_t k = 0; curved && k < size / 2; k++) {
        draw_entries(&state, units, size, entries);
        for (size_t j = 0; j < size; j++)
            entries[j] *= sqrt(level);
        add_dense(&example->hessian.plus, entries, size);
    }
    for (size_t j = 0; j < size; j++)
        entries[j] = sqrt(example->hessian.diagonal[j] / (double)size) * (j % 2 ? 0.999 : -0.999);
    add_dense(&example->hessian.minus, entries, size);
    for (size_t row = 0; row < rows; row++) {
        if (!row || chance(&state, 0.8))
            draw_entries(&state, units, size, entries);
        bool equality = chance(&state, 0.3);
        double slack = equality || chance(&state, 0.3) ? 0 : random_between(&state, 0, 0.3);
        double constant =
            solvable ? -numbers_dot(entries, inside, size) - slack : random_between(&state, -1, 1);
        add_row(example, entries, constant, equality ? -penalty : 0, penalty);
    }
}

Test(qp, random_programs_meet_their_optimality_conditions)
{
    uint64_t count = getenv("ENTENTE_LONG") ? 30000 : 1000;
    for (uint64_t seed = 0; seed < count; seed++) {
        struct example example;
        draw(&example, seed);
        solve(&example);
        double gap = duality_gap(&example);
        cr_expect(gap < 1e-5, "seed %llu: gap %g", (unsigned long long)seed, gap);
        finish(&example);
    }
}

Test(qp, a_warm_start_ends_at_the_optimum_whatever_is_guessed)
{
    for (uint64_t seed = 0; seed < 1000; seed++) {
        struct example example;
        uint64_t random = seed;
        draw(&example, seed);
        solve(&example);
        for (size_t row = 0; row < example.rows.rows; row++)
            example.guess[row] =
                example.multipliers[row] * random_between(&random, seed % 2 ? -3 : 0.9, 1.1);
        example.gain = fabs(numbers_dot(example.gradient, example.step, example.size)) *
                       pow(10, random_between(&random, -3, 1));
        solve(&example);
        double gap = duality_gap(&example);
        cr_expect(gap < 1e-5, "seed %llu: gap %g", (unsigned long long)seed, gap);
        finish(&example);
    }
}

Test(qp, without_an_objective_the_violation_is_least)
{
    for (uint64_t seed = 0; seed < 1000; seed++) {
        struct example example;
        draw(&example, seed);
        numbers_fill(example.gradient, 0, example.size);
        hessian_clear(&example.hessian);
        example.hessian.diagonal = numbers_create(example.size);
        solve(&example);
        double gap = duality_gap(&example);
        cr_expect(gap < 1e-5, "seed %llu: gap %g", (unsigned long long)seed, gap);
        finish(&example);
    }
}

Test(qp, repeated_equalities_share_their_multiplier)
{
    struct example example;
    begin(&example, 2, 10);
    numbers_fill(example.hessian.diagonal, 1, 2);
    for (int copy = 0; copy < 3; copy++)
        add_row(&example, (double[MOST]){1, 1}, -6, -1e4, 1e4);
    solve(&example);
    cr_expect_float_eq(example.step[0], 3, 1e-9);
    for (int copy = 0; copy < 3; copy++)
        cr_expect_float_eq(example.multipliers[copy], -1, 1e-3);
    finish(&example);
}

Test(qp, opposed_inequalities_get_small_multipliers)
{
    struct example example;
    begin(&example, 1, 1);
    example.gradient[0] = -2;
    add_row(&example, (double[MOST]){1}, -0.5, 0, 1e6);
    add_row(&example, (double[MOST]){-1}, 0.5, 0, 1e6);
    solve(&example);
    cr_expect_float_eq(example.step[0], 0.5, 1e-8);
    cr_expect_float_eq(example.multipliers[0] - example.multipliers[1], 2, 1e-8);
    cr_expect_lt(example.multipliers[1], 0.1, "%g", example.multipliers[1]);
    finish(&example);
}

Test(qp, a_row_that_cannot_hold_pays_its_penalty)
{
    struct example example;
    begin(&example, 1, 1);
    example.gradient[0] = 1;
    add_row(&example, (double[MOST]){-1}, 5, 0, 7);
    solve(&example);
    cr_expect_eq(example.step[0], 1);
    cr_expect_eq(example.multipliers[0], 7);
    finish(&example);
}

/* With x = y, the curvatures 3 and 1 - 2 add up to 2. */
Test(qp, concave_curvature_counts_where_the_rows_make_it_convex)
{
    struct example example;
    begin(&example, 2, 10);
    example.gradient[0] = -4;
    example.hessian.diagonal[0] = 3;
    example.hessian.diagonal[1] = 1;
    add_dense(&example.hessian.concave, (double[]){0, sqrt(2)}, 2);
    add_row(&example, (double[MOST]){1, -1}, 0, -100, 100);
    solve(&example);
    cr_expect_float_eq(example.step[0], 2, 1e-7);
    cr_expect_float_eq(example.step[1], 2, 1e-7);
    cr_expect_float_eq(example.multipliers[0], -2, 1e-6);
    cr_expect_float_eq(hessian_form(&example.hessian, example.step, 2), 8, 1e-6);

    add_row(&example, (double[MOST]){0, 1}, -1.5, 0, 100);
    solve(&example);
    cr_expect_float_eq(example.step[1], 1.5, 1e-7);
    finish(&example);
}

Test(qp, overflow_gives_finite_numbers)
{
    struct example example;
    begin(&example, 2, 1e200);
    numbers_fill(example.gradient, 1e300, 2);
    add_row(&example, (double[MOST]){1e300, -1e300}, 1, -1e300, 1e300);
    solve(&example);
    cr_expect(numbers_finite(example.step, 2) && numbers_finite(example.multipliers, 1));
    finish(&example);
}

Test(qp, no_steps_at_all)
{
    struct example example;
    begin(&example, 0, 0);
    add_row(&example, (double[MOST]){0}, -1, -3, 3);
    solve(&example);
    cr_expect_eq(example.multipliers[0], -3);
    finish(&example);
}
