/* A worker's solves, with the traps that NLopt sets for them. */
#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "tests/support/files.h"
#include "tests/support/process.h"
#include "tests/support/rig.h"
#include "worker/tasks/solver.h"

static struct rig rig;
static struct request request;
static struct reply reply;

static void finish(void)
{
    request_clear(&request);
    reply_clear(&reply);
    rig_close(&rig);
}

TestSuite(solver, .fini = finish, .timeout = 200);

/* A discipline of x and y, and a request for a full solve with no penalty on them. */
static void prepare(const char *x, const char *y, const char *rest)
{
    finish();
    rig_open(&rig, text("{'name': 'd', 'inputs': {'x': {%s}, 'y': {%s}}, %s}", x, y, rest), NULL);
    request = (struct request){.task = TASK_SOLVE, .solve.objective_scale = 1, .name_count = 2};
    request.names = memory_copy((char *[]){string_copy("x"), string_copy("y")}, 2, sizeof(char *));
    vector_reset(&request.solve.center, 2);
    vector_reset(&request.solve.slope, 2);
    vector_reset(&request.solve.curvature, 2);
    numbers_fill(vector_reset(&request.solve.scale, 2), 1, 2);
}

static void answer(void)
{
    reply_clear(&reply);
    struct block_host *host = block_host_create();
    solver_answer(&(struct solver){rig.discipline, rig.model, host}, &request, &reply);
    block_host_destroy(host);
}

static void assert_solves_to(double x, double y)
{
    answer();
    cr_assert_eq(reply.status, REPLY_DONE, "%s", reply.message);
    cr_assert_float_eq(reply.values.values[0], x, 2e-3, "x = %g, not %g", reply.values.values[0],
                       x);
    cr_assert_float_eq(reply.values.values[1], y, 2e-3, "y = %g, not %g", reply.values.values[1],
                       y);
    cr_assert_leq(reply.violation, 1e-4);
    cr_assert_leq(reply.optimality, 1e-3);
}

Test(solver, every_algorithm_solves_what_fits_it)
{
    const char *const algorithms[] = {"slsqp", "mma", "cobyla", "bobyqa"};
    for (size_t a = 0; a < COUNT_OF(algorithms); a++) {
        bool constrained = strcmp(algorithms[a], "bobyqa") != 0;
        prepare("'start': 3, 'lower': -5, 'upper': 5", "'start': 1, 'lower': 0, 'upper': 5",
                text("'minimize': '(x-1)^2 + (y-2)^2', 'optimizer': {'algorithm': '%s'} %s",
                     algorithms[a], constrained ? ", 'constraints': {'c': 'x + y <= 1'}" : ""));
        assert_solves_to(constrained ? 0 : 1, constrained ? 1 : 2);
    }
}

Test(solver, an_infeasible_problem_is_not_passed_off_as_solved)
{
    const char *const algorithms[] = {"slsqp", "cobyla"};
    for (size_t a = 0; a < COUNT_OF(algorithms); a++) {
        prepare("'start': 1, 'lower': -9, 'upper': 9", "'start': 1, 'lower': -9, 'upper': 9",
                text("'minimize': '4*y - x', 'constraints': {'a': 'y - x >= 1', 'b': 'x >= y'},"
                     "'optimizer': {'algorithm': '%s'}",
                     algorithms[a]));
        answer();
        cr_assert_eq(reply.status, REPLY_DONE);
        cr_assert_gt(reply.violation, 0.01);
    }
}

/* At x = 1 and y = 2 both ask a price of 1 for the constraints. None holds from x = 2 on. */
Test(solver, thousands_of_inputs_are_solved_and_their_conflict_is_seen)
{
    for (int least = 0; least <= 2; least += 2) {
        prepare(text("'size': 3000, 'start': 2.5, 'lower': %d", least), "'start': 1, 'lower': 0",
                "'minimize': 'sum((x - 2)^2)/3000 + (y - 2.5)^2', 'constraints': {'c': 'x^2 + y <= "
                "3'}");
        free(request.names[0]);
        request.names[0] = request.names[--request.name_count];
        request.solve.center.count = request.solve.slope.count = 1;
        request.solve.curvature.count = request.solve.scale.count = 1;
        answer();
        cr_assert_eq(reply.status, REPLY_DONE, "%s", reply.message);
        if (least == 0)
            cr_assert_float_eq(reply.values.values[0], 2, 1e-3, "%g", reply.values.values[0]);
        cr_assert_eq(reply.violation > 1e-4, least > 0, "%g", reply.violation);
    }
}

Test(solver, a_start_at_the_optimum_is_no_error)
{
    prepare("'start': 0", "'start': 0", "'minimize': 'x^2 + y^2'");
    assert_solves_to(0, 0);
}

Test(solver, the_size_of_the_objective_does_not_matter)
{
    uint64_t random = 1;
    for (int trial = 0; trial < 60; trial++) {
        double size = pow(10, 6 * (trial % 3 - 1)), a = random_between(&random, 1, 3);
        prepare(text("'start': %g", random_between(&random, -4, 4)),
                text("'start': %g", random_between(&random, -4, 4)),
                text("'minimize': '%g * ((x - %.17g)^2 + (y - %.17g)^2)',"
                     "'constraints': {'disk': 'x^2 + y^2 <= 1'}",
                     size, a, a));
        request.solve.objective_scale = size;
        assert_solves_to(sqrt(0.5), sqrt(0.5));
    }
}

Test(solver, repeated_equalities_and_a_start_on_a_bound_do_no_harm)
{
    prepare("'start': 0.1, 'lower': 0.1, 'upper': 7, 'scale': 0.3", "'start': 3",
            "'minimize': 'x^2 + y^2', "
            "'constraints': {'a': 'x + y == 2', 'b': 'x + y == 2', 'c': '2*y + 2*x == 4'}");
    assert_solves_to(1, 1);
}

Test(solver, steps_back_from_where_the_model_is_undefined)
{
    for (int warm = 0; warm < 2; warm++) {
        prepare("'start': 5", "'start': 5", "'minimize': '20*x - log(x) + 20*y - log(y)'");
        request.solve.accuracy = warm * 1e-6;
        for (int round = 0; round < 8 * warm; round++) {
            answer();
            buffer_truncate(&request.state, 0);
            buffer_append(&request.state, reply.state.data, reply.state.size);
        }
        assert_solves_to(0.05, 0.05);
    }
}

Test(solver, cobyla_ends_at_an_optimum_and_leaves_a_bound)
{
    prepare("'start': 0", "'start': 0",
            "'minimize': '(2 - cos(x) + y^2)^2', 'optimizer': {'algorithm': 'cobyla'}");
    assert_solves_to(0, 0);
    prepare("'start': 1.0000001, 'lower': 1, 'upper': 9", "'start': 1, 'lower': 1, 'upper': 1",
            "'minimize': '(x - 4)^2', 'optimizer': {'algorithm': 'cobyla'}");
    assert_solves_to(4, 1);
}

Test(solver, the_penalty_is_the_stated_parabola)
{
    prepare("'start': 1", "'start': 1", "'minimize': 'x^2 + y^2'");
    numbers_copy(request.solve.center.values, (double[]){3, -1}, 2);
    numbers_copy(request.solve.slope.values, (double[]){2, 0}, 2);
    numbers_copy(request.solve.curvature.values, (double[]){2, 6}, 2);
    assert_solves_to(1, -0.75);
}

Test(solver, the_same_request_gives_the_same_bits)
{
    prepare("'start': 3", "'start': 0", "'minimize': '100*(y - x^2)^2 + (1 - x)^2'");
    request.solve.accuracy = 1e-3;
    answer();
    buffer_append(&request.state, reply.state.data, reply.state.size);
    answer();
    struct reply first = reply;
    reply = (struct reply){0};
    answer();
    cr_assert_eq(first.state.size, reply.state.size);
    cr_assert_arr_eq(first.state.data, reply.state.data, reply.state.size);
    reply_clear(&first);
}

Test(solver, a_private_name_is_refused_like_an_unknown_one)
{
    prepare("'start': 1", "'start': 1", "'open': ['x']");
    answer();
    cr_assert_eq(reply.status, REPLY_REFUSED);
    char *private = strchr(reply.message, 'y');
    cr_assert_not_null(private = strstr(private, "\"y\""));
    private[1] = 'z';
    const char *first = text("%s", reply.message);
    request.names[1][0] = 'z';
    answer();
    cr_assert_str_eq(reply.message, first);
}

Test(solver, a_request_of_the_wrong_size_or_beyond_the_grants_is_refused)
{
    prepare("'start': 1", "'start': 1", "'share': 'links'");
    vector_reset(&request.solve.slope, 1);
    answer();
    cr_assert_eq(reply.status, REPLY_REFUSED);
    request.task = TASK_LINEARIZE;
    answer();
    cr_assert_eq(reply.status, REPLY_REFUSED);
    assert_contains(reply.message, "sensitivities");
    cr_assert_eq(reply.analyses, 0);
}

/* With x open and the other inputs private. Gives the refusal, or "" if there is none. */
static const char *refusal_of(size_t private_count, enum task task, size_t name_count, size_t size)
{
    const char *inputs = "'x': {'start': 1}";
    for (size_t i = 0; i < private_count; i++)
        inputs = text("%s, 'p%zu': {'start': 1}", inputs, i);
    finish();
    rig_open(&rig,
             text("{'name': 'd', 'inputs': {%s}, 'minimize': '(x - p0)^2', 'open': ['x'], 'share': "
                  "'design'}",
                  inputs),
             NULL);
    request = (struct request){.task = task, .name_count = name_count};
    request.names = memory_array(name_count, sizeof(char *));
    for (size_t i = 0; i < name_count; i++)
        request.names[i] = string_copy("x");
    vector_reset(task == TASK_FINISH ? &request.finish.point : &request.linearize.point, size);
    answer();
    return reply.status == REPLY_REFUSED ? text("%s", reply.message) : "";
}

Test(solver, only_the_grant_of_sensitivities_lets_a_request_choose_private_inputs)
{
    const enum task tasks[] = {TASK_LINEARIZE, TASK_FINISH};
    for (size_t t = 0; t < COUNT_OF(tasks); t++) {
        for (size_t size = 1; size <= 3; size++) {
            cr_assert_str_eq(refusal_of(1, tasks[t], 1, size),
                             "this team does not share sensitivities");
            cr_assert_eq(reply.analyses + reply.values.count, 0);
        }
    }
}

Test(solver, a_refusal_does_not_tell_how_many_variables_are_private)
{
    for (enum task task = TASK_DESCRIBE; task <= TASK_SOLVE; task++)
        for (size_t private_count = 1; private_count <= 4; private_count++)
            cr_assert_str_eq(refusal_of(private_count, task, 3, 0),
                             "the request repeats the name \"x\"");
}
