#include "common/numerics/size_measure.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/random.h"
#include "common/base/vector.h"
#include "common/numerics/size.h"

static const struct {
    double check;        /* the part of a size over which the model should be straight */
    double bend, faded;  /* of a value, at which it no longer is; of that bend, over a short move */
    double faint, clear; /* a change of a value that is no answer; a good one, over that */
    double cancellation; /* of a variable's term over the objective, that only an offset explains */
    double tiny, vanished; /* a size, in its own units or of its range */
    double silent; /* sizes and units: after so long a move with no answer, one is rounding */
    int most_degree, most_tries;
} parameters = {0.01, 0.1, 0.01, 0.02, 5, 1e3, 1e-3, 1e-7, 1e4, 6, 10};

static double range_of(const struct nlp *program, size_t j)
{
    return program->upper[j] - program->lower[j];
}

void size_assume(const struct size_problem *problem)
{
    for (size_t j = 0; j < problem->program->variable_count; j++) {
        double size = fabs(problem->iterate->values[j]), range = range_of(problem->program, j);
        double given = problem->given[j];
        /* So small a value is more likely a way to write zero than a size. */
        bool is_zero = size <= 1e-12 * fmin(range, 1) && given == 0;
        if (given > 0)
            size = given;
        else if (is_zero)
            size = 1;
        problem->size[j] = range > 0 ? fmin(size, range) : size;
        problem->guessed[j] = range > 0 && given == 0 && (is_zero || problem->used[j] == 0);
    }
}

struct probe {
    const struct size_problem *problem;
    size_t first, end;
    const double *chosen; /* not 0 for the variables that move */
    double *near, *far;   /* values after one move, and after two */
    double *bends;        /* their second differences over the first, longest move */
    uint64_t seed;        /* of the direction */
};

/* Moves by `factor` times the sizes, toward the side with room. */
static enum point_status move(const struct probe *probe, double factor, double *values)
{
    const struct nlp *program = probe->problem->program;
    const double *base = probe->problem->iterate->values;
    uint64_t random = probe->seed;
    numbers_copy(values, base, program->variable_count);
    for (size_t j = probe->first; j < probe->end; j++) {
        double step = factor * probe->problem->size[j] * random_between(&random, 0.5, 1);
        bool up = program->upper[j] - base[j] >= base[j] - program->lower[j];
        if (probe->chosen[j] != 0)
            values[j] =
                number_clamp(base[j] + (up ? step : -step), program->lower[j], program->upper[j]);
    }
    return program->evaluate(program->context, values);
}

/* The largest second difference over what is allowed, among the `watched` values; those that are
 * straight are watched no longer if `narrows`. It is 0 if none of them changes. */
static enum point_status measure_bend(const struct probe *probe, double factor, bool *watched,
                                      bool narrows, double *excess)
{
    const struct nlp *program = probe->problem->program;
    const double *base = probe->problem->iterate->values;
    enum point_status status = move(probe, factor, probe->near);
    if (status == POINT_DONE)
        status = move(probe, 2 * factor, probe->far);
    *excess = status == POINT_DONE ? 0 : INFINITY;
    for (size_t k = program->variable_count; status == POINT_DONE && k < nlp_value_count(program);
         k++) {
        double first = probe->near[k] - base[k], second = probe->far[k] - probe->near[k];
        double allowed = parameters.bend * fabs(base[k]) + fabs(3 * first - second) / 4;
        double ratio = first == 0 && second == 0 ? 0 : fabs(second - first) / 2 / allowed;
        /* Beside a pole, the first move takes all of a value away, and the second next to none. */
        if (second != 0 && fabs(first) > parameters.bend * fabs(base[k]))
            ratio = fmax(ratio, parameters.check * fabs(first / second));
        if (watched[k] && (first != 0 || second != 0))
            *excess = fmax(*excess, fmax(ratio, DBL_MIN));
        watched[k] &= !narrows || ratio > 1;
    }
    return status;
}

static double second_difference(const struct probe *probe, size_t k)
{
    return fabs(probe->far[k] - 2 * probe->near[k] + probe->problem->iterate->values[k]);
}

/* A real bend fades as the move shortens, and noise does not. */
static bool has_faded(const struct probe *probe, const bool *watched)
{
    const struct nlp *program = probe->problem->program;
    for (size_t k = program->variable_count; k < nlp_value_count(program); k++)
        if (watched[k] && second_difference(probe, k) < parameters.faded * probe->bends[k])
            return true;
    return false;
}

/* Shortens the move until the model is straight over it. A pure power, as at an
 * optimum of zero, has no length of its own: the finest size will do for it, unless the variable is
 * zero too. */
static enum point_status lower_run(const struct probe *probe, bool *watched)
{
    const struct size_problem *problem = probe->problem;
    const double *x = problem->iterate->values;
    double least = 1, factor = parameters.check, excess = 0, first = 0;
    bool is_zero = true;
    for (size_t j = probe->first; j < probe->end; j++)
        if (probe->chosen[j] != 0) {
            is_zero &= fabs(x[j]) <= 1e-12;
            double finest = x[j] == 0 ? 1e-12 : size_fine(0, fmin(fabs(x[j]), 1));
            least = fmin(least, fmax(finest, 1e-11 * fabs(x[j])) / problem->size[j]);
        }
    for (int tries = 0; tries < parameters.most_tries; tries++) {
        if (measure_bend(probe, factor, watched, false, &excess) == POINT_FATAL)
            return POINT_FATAL;
        if ((excess <= 1 && (first == 0 || has_faded(probe, watched))) || factor <= least)
            break;
        for (size_t k = 0; first == 0 && k < nlp_value_count(problem->program); k++)
            probe->bends[k] = isfinite(excess) ? second_difference(probe, k) : INFINITY;
        first = first > 0 ? first : excess;
        factor = fmax(least, factor * number_clamp(0.3 / sqrt(excess), 1e-3, 0.03));
    }
    if (first == 0 || excess == 0 || !isfinite(excess) || (excess > 1 && is_zero))
        return POINT_DONE;
    if (!has_faded(probe, watched)) {
        double unused;
        enum point_status status = measure_bend(probe, factor / 30, watched, false, &unused);
        if (status != POINT_DONE || !has_faded(probe, watched))
            return status == POINT_FATAL ? status : POINT_DONE;
    }
    if (excess <= 1)
        factor *= fmin(3 / sqrt(excess), 30);
    for (size_t j = probe->first; j < probe->end; j++)
        if (probe->chosen[j] != 0 && size_has_offset(1, factor)) {
            problem->size[j] *= factor;
            problem->guessed[j] = 0;
        }
    return POINT_DONE;
}

static struct probe probe_create(const struct size_problem *problem, const double *chosen)
{
    size_t count = nlp_value_count(problem->program);
    double *near = numbers_create(3 * count);
    return (struct probe){.problem = problem,
                          .end = problem->program->variable_count,
                          .chosen = chosen,
                          .near = near,
                          .far = near + count,
                          .bends = near + 2 * count,
                          .seed = 1};
}

/* False past the last run that has a chosen variable. */
static bool next_run(struct probe *probe, size_t *run)
{
    for (; *run < probe->problem->runs; ++*run) {
        probe->first = *run ? probe->problem->ends[*run - 1] : 0;
        probe->end = probe->problem->ends[*run];
        if (numbers_largest(probe->chosen + probe->first, probe->end - probe->first) > 0)
            return ++*run > 0;
    }
    return false;
}

enum point_status size_lower(const struct size_problem *problem)
{
    const struct nlp *program = problem->program;
    size_t n = program->variable_count, count = nlp_value_count(program);
    double *chosen = numbers_create(n), excess = 0;
    bool *watched = memory_array(count, sizeof *watched);
    for (size_t k = program->objective; k < count; k++)
        watched[k] = true;
    for (size_t k = 0; k < problem->shown_count; k++)
        watched[problem->shown[k]] = true;
    for (size_t j = 0; j < n; j++)
        chosen[j] = problem->used[j] != 0 && problem->given[j] == 0 && range_of(program, j) > 0;
    struct probe probe = probe_create(problem, chosen);
    enum point_status status = numbers_largest(chosen, n) > 0
                                   ? measure_bend(&probe, parameters.check, watched, true, &excess)
                                   : POINT_DONE;
    /* Among many values, some slopes cancel along any one direction, and that looks like a bend. */
    for (; excess > 1 && status == POINT_DONE && 1ULL << 2 * probe.seed < problem->runs;) {
        probe.seed++;
        status = measure_bend(&probe, parameters.check, watched, true, &excess);
    }
    for (size_t run = 0; excess > 1 && status != POINT_FATAL && next_run(&probe, &run);)
        status = lower_run(&probe, watched);
    free(probe.near);
    free(watched);
    free(chosen);
    return status == POINT_FATAL ? status : POINT_DONE;
}

void size_cap(const struct size_problem *problem)
{
    const struct sparse *jacobian = &problem->iterate->jacobian;
    const double *values = problem->iterate->values;
    size_t row = problem->program->objective;
    for (size_t e = jacobian->start[row]; e < jacobian->start[row + 1]; e++) {
        size_t j = jacobian->column[e];
        double enough = fmax(fabs(values[row] / jacobian->value[e]), size_fine(values[j], 1));
        if (problem->given[j] == 0 && problem->size[j] > parameters.cancellation * enough)
            problem->size[j] = enough;
    }
}

/* The largest change of a value over its magnitude, and whether one is far from its linear model.
 */
static double measure_answer(const struct probe *probe, const double *magnitudes, bool *is_bent)
{
    const struct nlp *program = probe->problem->program;
    const struct iterate *iterate = probe->problem->iterate;
    double answer = 0;
    numbers_copy(probe->far, probe->near, program->variable_count);
    numbers_add(probe->far, -1, iterate->values, program->variable_count);
    for (size_t k = program->variable_count; k < nlp_value_count(program); k++) {
        double change = probe->near[k] - iterate->values[k];
        double linear = sparse_row_dot(&iterate->jacobian, k, probe->far);
        if (magnitudes[k] > 0)
            answer = fmax(answer, fabs(change) / magnitudes[k]);
        *is_bent |= fabs(change - linear) > fabs(linear) / 2 + 1e-12 * magnitudes[k];
    }
    return answer;
}

/* Differences need a larger change, the more noise there is. */
static double least_answer(const struct size_problem *problem)
{
    return number_clamp(100 * problem->iterate->derivative_error, parameters.faint,
                        10 * parameters.faint);
}

/* Lengthens the move until the model answers. A bend shows the model's own length even beside a
 * large constant, but below one unit it is only that of a square near zero. */
static enum point_status raise_run(const struct probe *probe, const double *magnitudes)
{
    const struct size_problem *problem = probe->problem;
    double largest = 0, room = INFINITY, factor = 1, found = 0, faint = least_answer(problem);
    for (size_t j = probe->first; j < probe->end; j++)
        largest = probe->chosen[j] != 0 ? fmax(largest, problem->size[j]) : largest;
    for (size_t j = probe->first; j < probe->end; j++)
        if (probe->chosen[j] != 0) {
            /* An element that has all but vanished beside the others would never catch up. */
            if (size_has_offset(largest, 3 * problem->size[j]))
                problem->size[j] = fmin(largest, range_of(problem->program, j));
            room = fmin(room, range_of(problem->program, j) / problem->size[j]);
        }
    for (int tries = 0; tries < parameters.most_tries / 2 + 1; tries++) {
        enum point_status status = move(probe, factor, probe->near);
        if (status == POINT_FATAL)
            return status;
        if (status != POINT_DONE)
            break;
        bool is_bent = false;
        double answer = measure_answer(probe, magnitudes, &is_bent);
        found = answer > 0 ? factor : 0;
        if (answer >= faint)
            found = fmin(room, fmax(1, factor * sqrt(parameters.clear * faint / answer)));
        if (answer >= faint || factor >= room || (is_bent && factor * largest >= 0.99) ||
            (answer == 0 && factor * fmin(largest, 1) >= parameters.silent))
            break;
        double growth = number_clamp(sqrt(parameters.clear * faint / answer), 10, 1e3);
        factor = fmin(room, is_bent ? fmin(factor * growth, 1 / largest) : factor * growth);
    }
    for (size_t j = probe->first; found > 0 && j < probe->end; j++)
        if (probe->chosen[j] != 0) {
            problem->size[j] *= found;
            problem->guessed[j] = 0;
        }
    return POINT_DONE;
}

/* Whether a value vanishes with those variables for which `x` is not zero, as x + 3 y or x y z -
 * z^3 does. By Euler's theorem its degree then shows in its slopes. */
static bool is_homogeneous(const struct iterate *iterate, size_t k, const double *x)
{
    double value = iterate->values[k], euler = sparse_row_dot(&iterate->jacobian, k, x);
    double degree = value != 0 ? number_clamp(round(euler / value), 1, parameters.most_degree) : 1;
    return fabs(degree * value - euler) <= 1e-3 * sparse_row_largest(&iterate->jacobian, k, x);
}

/* Such a value tells only how its variables' sizes compare. If no other answers to a tiny variable,
 * that may as well be zero, and its size is a guess. Marks those values in `compares`, and clears
 * `chosen` where no longer move could tell more. */
static void guess_vanished(const struct size_problem *problem, double *compares, double *chosen)
{
    const struct iterate *iterate = problem->iterate;
    const struct sparse *jacobian = &iterate->jacobian;
    size_t n = problem->program->variable_count;
    double *tiny = numbers_create(4 * n), *compared = tiny + n, *felt = compared + n;
    double *faint = felt + n;
    for (size_t j = 0; j < n; j++)
        if (chosen[j] != 0 &&
            problem->size[j] < parameters.tiny * fmin(range_of(problem->program, j), 1))
            tiny[j] = iterate->values[j];
    for (size_t k = n; k < jacobian->rows; k++) {
        double largest =
            fmax(sparse_row_largest(jacobian, k, problem->size), fabs(iterate->values[k]));
        compares[k] = sparse_row_largest(jacobian, k, tiny) > 0 && is_homogeneous(iterate, k, tiny);
        for (size_t e = jacobian->start[k]; e < jacobian->start[k + 1]; e++) {
            size_t j = jacobian->column[e];
            double term = fabs(jacobian->value[e]) * problem->size[j];
            (compares[k] != 0                    ? compared
             : term > parameters.faint * largest ? felt
                                                 : faint)[j] += term;
        }
    }
    for (size_t j = 0; j < n; j++) {
        if (tiny[j] == 0 || compared[j] == 0 || felt[j] > 0)
            continue;
        double whole = fmin(range_of(problem->program, j), 1);
        problem->guessed[j] = 1;
        if (problem->size[j] < parameters.vanished * whole)
            problem->size[j] = whole;
        else
            chosen[j] = faint[j] > 0;
    }
    free(tiny);
}

/* Each value's magnitude: its own, or its largest term in a variable whose size is known. A guess
 * comes down to the move that changes every value by no more than that. */
static void find_magnitudes(const struct size_problem *problem, double *magnitudes)
{
    const struct sparse *jacobian = &problem->iterate->jacobian;
    size_t n = problem->program->variable_count;
    double *known = numbers_create(2 * n), *enough = known + n;
    for (size_t j = 0; j < n; j++)
        known[j] = problem->guessed[j] != 0 ? 0 : problem->size[j];
    for (size_t k = n; k < jacobian->rows; k++) {
        const double *values = problem->iterate->values;
        magnitudes[k] =
            magnitudes[k] != 0
                ? 0
                : fmax(is_homogeneous(problem->iterate, k, values) ? 0 : fabs(values[k]),
                       sparse_row_largest(jacobian, k, known));
        for (size_t e = jacobian->start[k]; e < jacobian->start[k + 1]; e++)
            if (jacobian->value[e] != 0)
                enough[jacobian->column[e]] =
                    fmax(enough[jacobian->column[e]], magnitudes[k] / fabs(jacobian->value[e]));
    }
    for (size_t j = 0; j < n; j++)
        if (problem->guessed[j] != 0 && enough[j] > 1e-12 && enough[j] < problem->size[j]) {
            problem->size[j] = enough[j];
            problem->guessed[j] = 0;
        }
    free(known);
}

enum point_status size_raise(const struct size_problem *problem)
{
    const struct nlp *program = problem->program;
    const struct sparse *jacobian = &problem->iterate->jacobian;
    size_t n = program->variable_count;
    double *chosen = numbers_create(n + nlp_value_count(program)), *magnitudes = chosen + n;
    for (size_t j = 0; j < n; j++)
        chosen[j] = problem->used[j] != 0 && problem->given[j] == 0;
    guess_vanished(problem, magnitudes, chosen);
    find_magnitudes(problem, magnitudes);
    for (size_t k = n; k < jacobian->rows; k++)
        for (size_t e = jacobian->start[k]; magnitudes[k] > 0 && e < jacobian->start[k + 1]; e++) {
            size_t j = jacobian->column[e];
            if (fabs(jacobian->value[e]) * problem->size[j] >=
                least_answer(problem) * magnitudes[k])
                chosen[j] = problem->guessed[j] = 0;
        }
    for (size_t j = 0; j < n; j++) {
        chosen[j] *= range_of(program, j) > 10 * problem->size[j];
        problem->guessed[j] = fmax(problem->guessed[j], chosen[j]);
    }
    struct probe probe = probe_create(problem, chosen);
    enum point_status status = POINT_DONE;
    for (size_t run = 0; status == POINT_DONE && next_run(&probe, &run);)
        status = raise_run(&probe, magnitudes);
    free(probe.near);
    free(chosen);
    return status;
}
