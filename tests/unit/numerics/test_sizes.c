/* Lowering a size: on one output of one variable, at many points. */
#include <criterion/criterion.h>
#include <math.h>
#include <string.h>

#include "common/base/random.h"
#include "common/numerics/size_measure.h"

typedef double function(double x, double start);

struct model {
    function *output;
    double start;
};

static enum point_status evaluate(void *context, double *values)
{
    const struct model *model = context;
    values[1] = model->output(values[0], model->start);
    return POINT_DONE;
}

static double lowered_size(function *output, double start)
{
    double lower = -INFINITY, upper = INFINITY, values[2] = {start, output(start, start)};
    double given = 0, used = 1, size, guessed;
    struct nlp program = {.variable_count = 1,
                          .objective = 1,
                          .lower = &lower,
                          .upper = &upper,
                          .context = &(struct model){output, start},
                          .evaluate = evaluate};
    struct size_problem problem = {.program = &program,
                                   .iterate = &(struct iterate){.values = values},
                                   .ends = (size_t[]){1},
                                   .runs = 1,
                                   .given = &given,
                                   .used = &used,
                                   .shown = (size_t[]){0},
                                   .shown_count = 1,
                                   .size = &size,
                                   .guessed = &guessed};
    size_assume(&problem);
    cr_assert_eq(size_lower(&problem), POINT_DONE);
    return size;
}

static double scatter(double x, double start)
{
    (void)start;
    uint64_t seed;
    memcpy(&seed, &x, sizeof seed);
    return random_between(&seed, -1e-3, 1e-3);
}

static double pole(double x, double start)
{
    return 1 / (x - start + 1);
}

Test(sizes, noise_seldom_lowers_one)
{
    uint64_t seed = 1;
    int lowered = 0;
    for (int trial = 0; trial < 1000; trial++) {
        double start = random_between(&seed, 1, 100);
        lowered += lowered_size(scatter, start) < start;
    }
    cr_expect_leq(lowered, 20);
}

Test(sizes, a_pole_shows_its_own_length_at_any_offset)
{
    uint64_t seed = 1;
    for (int trial = 0; trial < 1000; trial++) {
        double start = pow(10, random_between(&seed, 5, 9)), size = lowered_size(pole, start);
        cr_assert(size > 0.01 && size < 100, "%g at %g", size, start);
    }
}
