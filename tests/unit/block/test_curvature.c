#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/base/vector.h"
#include "common/block/curvature.h"
#include "common/block/eigen.h"

TestSuite(curvature, .timeout = 120);

enum { SIZE = 6, COUNT = SIZE + 2 };

static size_t *first_columns(size_t count)
{
    size_t *columns = memory_array(count, sizeof *columns);
    for (size_t j = 0; j < count; j++)
        columns[j] = j;
    return columns;
}

/* The caller clears the program, which holds the Hessian. */
static void fit(struct secants secants, struct qp *qp, double *stiffness)
{
    size_t *columns = first_columns(secants.size);
    secants.columns = columns;
    secants.fading = 0.5;
    numbers_fill(stiffness, 0, secants.size);
    qp_init(qp, secants.size, 0, 0);
    curvature_fit(&secants, &qp->hessian, stiffness);
    free(columns);
}

static void draw_symmetric(uint64_t *state, double *matrix)
{
    for (size_t i = 0; i < SIZE; i++)
        for (size_t j = 0; j <= i; j++)
            matrix[i * SIZE + j] = matrix[j * SIZE + i] = random_between(state, -1, 1);
}

static void draw_vector(uint64_t *state, double *vector, size_t size)
{
    for (size_t j = 0; j < size; j++)
        vector[j] = random_between(state, -1, 1);
}

Test(curvature, eigenvectors_rebuild_their_matrix)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        uint64_t state = seed;
        double matrix[SIZE * SIZE], values[SIZE * SIZE], vectors[SIZE * SIZE];
        draw_symmetric(&state, matrix);
        numbers_copy(values, matrix, sizeof matrix / sizeof *matrix);
        eigen_decompose(values, SIZE, vectors);
        for (size_t i = 0; i < SIZE; i++)
            for (size_t j = 0; j < SIZE; j++) {
                double sum = 0;
                for (size_t e = 0; e < SIZE; e++)
                    sum += values[e * SIZE + e] * vectors[e * SIZE + i] * vectors[e * SIZE + j];
                cr_assert_float_eq(sum, matrix[i * SIZE + j], 1e-11);
            }
    }
}

/* Gives the worst error of the fitted form. In the variables over their sizes, the true Hessian is
 * random and indefinite. Further variables that have no part in it leave room for one fit alone. */
static double fit_quadratic(uint64_t state, size_t size)
{
    enum { ROOM = CURVATURE_FEW + 1 };
    double matrix[SIZE * SIZE], sizes[ROOM], stiffness[ROOM], along[SIZE], worst = 0;
    double steps[COUNT * ROOM] = {0}, changes[COUNT * ROOM] = {0};
    draw_symmetric(&state, matrix);
    for (size_t j = 0; j < size; j++)
        sizes[j] = pow(10, random_between(&state, -6, 6));
    for (size_t k = 0; k < COUNT; k++) {
        draw_vector(&state, along, SIZE);
        for (size_t j = 0; j < SIZE; j++) {
            steps[k * size + j] = along[j] * sizes[j];
            changes[k * size + j] = numbers_dot(matrix + j * SIZE, along, SIZE) / sizes[j];
        }
    }
    struct qp qp;
    fit((struct secants){size, COUNT, 1, steps, changes, sizes, NULL, 0}, &qp, stiffness);
    struct hessian hessian = qp.hessian;
    struct hessian convex = {hessian.diagonal, hessian.plus, hessian.minus, {0}};
    for (int trial = 0; trial < 20; trial++) {
        double step[ROOM] = {0}, truth = 0;
        draw_vector(&state, along, SIZE);
        for (size_t j = 0; j < SIZE; j++) {
            step[j] = along[j] * sizes[j];
            truth += along[j] * numbers_dot(matrix + j * SIZE, along, SIZE);
        }
        worst = fmax(worst, fabs(hessian_form(&hessian, step, size) - truth));
        cr_assert_gt(hessian_form(&convex, step, size), 0);
    }
    cr_assert(size > CURVATURE_FEW ||
              (!hessian.minus.rows && !numbers_largest(hessian.diagonal, size)));
    qp_clear(&qp);
    return worst;
}

/* The few steps that need Powell's update undo some of what earlier ones taught. */
Test(curvature, indefinite_quadratics_are_learnt_in_any_units)
{
    int exact = 0;
    for (uint64_t seed = 0; seed < 200; seed++)
        exact += fit_quadratic(seed, seed % 2 ? SIZE : CURVATURE_FEW + 1) < 1e-4;
    cr_assert_geq(exact, 160);
}

/* The products of neighbours, each a function of its own. */
Test(curvature, functions_of_two_variables_are_learnt_in_a_few_steps_however_many_there_are)
{
    enum { MANY = 30, STEPS = 4 };
    uint64_t state = 1;
    double steps[STEPS * MANY], changes[MANY * STEPS * MANY] = {0}, sizes[MANY], stiffness[MANY];
    double along[MANY], truth = 0;
    numbers_fill(sizes, 1, MANY);
    draw_vector(&state, steps, COUNT_OF(steps));
    draw_vector(&state, along, MANY);
    for (size_t j = 0; j + 1 < MANY; j++) {
        truth += 2 * along[j] * along[j + 1];
        for (size_t k = 0; k < STEPS; k++) {
            changes[(j * STEPS + k) * MANY + j] = steps[k * MANY + j + 1];
            changes[(j * STEPS + k) * MANY + j + 1] = steps[k * MANY + j];
        }
    }
    struct qp qp;
    fit((struct secants){MANY, STEPS, MANY, steps, changes, sizes, NULL, 0}, &qp, stiffness);
    cr_expect_float_eq(hessian_form(&qp.hessian, along, MANY), truth, 1e-4);
    qp_clear(&qp);
}

Test(curvature, a_long_separable_function_needs_two_steps_and_no_dense_matrix)
{
    const size_t size = 1000;
    uint64_t state = 1;
    double *block = numbers_create(7 * size), *steps = block, *changes = block + 2 * size;
    double *truth = block + 4 * size, *sizes = block + 5 * size, *stiffness = block + 6 * size;
    numbers_fill(sizes, 1, size);
    for (size_t j = 0; j < size; j++)
        truth[j] = pow(10, random_between(&state, -2, 2));
    for (size_t k = 0; k < 2 * size; k++) {
        steps[k] = random_between(&state, 0.2, 1);
        changes[k] = truth[k % size] * steps[k];
    }
    struct qp qp;
    fit((struct secants){size, 2, 1, steps, changes, sizes, NULL, 0}, &qp, stiffness);
    struct hessian hessian = qp.hessian;
    for (size_t j = 0; j < size; j++)
        cr_assert_float_eq(hessian.diagonal[j] / truth[j], 1, 1e-3);
    cr_assert_leq(hessian.plus.rows + hessian.minus.rows, 4);
    qp_clear(&qp);
    free(block);
}

Test(curvature, linear_functions_and_empty_steps_give_none)
{
    double steps[] = {1, 2, 0, 0}, changes[] = {0, 0, 5, 5}, sizes[] = {1, 1}, stiffness[2];
    struct qp qp;
    fit((struct secants){2, 2, 1, steps, changes, sizes, NULL, 0}, &qp, stiffness);
    struct hessian hessian = qp.hessian;
    cr_assert_eq(hessian_form(&hessian, sizes, 2), 0);
    qp_clear(&qp);
}
