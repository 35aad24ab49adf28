/* Consensus by the alternating direction method of multipliers, with weights that set themselves
 * and a safeguarded leap toward the agreement that past answers point to.
 *
 * Each group has one target and one weight, and each copy of it a slope; a group's slopes sum to
 * zero. The master problem takes part as one more party. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/tune.h"
#include "coordinator/method/cascade/master.h"
#include "coordinator/method/cascade/secants.h"
#include "coordinator/method/cascade/verdict.h"

enum { DEPTH = 24 };

struct adaptive_state {
    double accuracy; /* asked of the teams' solves */
    double answers;  /* in the history */
    double doubt;
    double inexact; /* the largest residual of a team in the last round */
    double strays; /* successive rounds that were set aside for straying */
    double promised;     /* the part of the distance that the last leap should leave; 0 if none */
    double least_stiffness, closings; /* while and how often gaps are forced shut */
    double best, waited; /* the least residual so far, and the rounds since */
};

struct adaptive {
    struct cascade cascade;
    struct master master;
    struct adaptive_state *state;
    struct secant_space space;
    size_t copies; /* the problem's numbers, then the master's */
    size_t *first_copy, *group;
    double *members;

    double *target, *weight;    /* for each group */
    double *stiffness;          /* the weight, for a move of the group's own reach */
    double *gap, *move, *trend; /* smoothed; the run of changes of weight in one direction */
    double *slope;              /* for each copy */
    double *history;            /* answers, the newest first */
};

static size_t number_of(const struct adaptive *adaptive, size_t copy)
{
    size_t size = adaptive->cascade.problem->size;
    return copy < size ? copy : adaptive->master.numbers[copy - size];
}

static void lay_out(struct adaptive *adaptive)
{
    const struct problem *problem = adaptive->cascade.problem;
    const struct groups *groups = &adaptive->cascade.groups;
    adaptive->copies = problem->size + adaptive->master.count;
    adaptive->first_copy = memory_array(problem->party_count + 2, sizeof(size_t));
    for (size_t party = 0; party < problem->party_count; party++)
        adaptive->first_copy[party] = problem->parties[party].offset;
    adaptive->first_copy[problem->party_count] = problem->size;
    adaptive->first_copy[problem->party_count + 1] = adaptive->copies;
    adaptive->group = memory_array(adaptive->copies, sizeof(size_t));
    adaptive->members = numbers_create(groups->count);
    for (size_t c = 0; c < adaptive->copies; c++) {
        adaptive->group[c] = groups->of[number_of(adaptive, c)];
        adaptive->members[adaptive->group[c]]++;
    }
}

static void create(struct method *method)
{
    struct adaptive *adaptive = method->adaptive = memory_array(1, sizeof *adaptive);
    struct record *record = method->record;
    cascade_init(&adaptive->cascade, method);
    master_init(&adaptive->master, &adaptive->cascade);
    lay_out(adaptive);
    size_t groups = adaptive->cascade.groups.count, copies = adaptive->copies;
    adaptive->state = record_struct(record, "adaptive/state", struct adaptive_state);
    adaptive->target = record_field(record, "adaptive/target", groups);
    adaptive->weight = record_field(record, "adaptive/weight", groups);
    adaptive->stiffness = record_field(record, "adaptive/stiffness", groups);
    adaptive->gap = record_field(record, "adaptive/gap", groups);
    adaptive->move = record_field(record, "adaptive/move", groups);
    adaptive->trend = record_field(record, "adaptive/trend", groups);
    adaptive->slope = record_field(record, "adaptive/slope", copies);
    adaptive->history = record_field(record, "adaptive/history", 2 * copies * DEPTH);
    adaptive->space = (struct secant_space){.party_count = method->problem->party_count + 1,
                                            .first_copy = adaptive->first_copy,
                                            .group_count = groups,
                                            .group = adaptive->group,
                                            .members = adaptive->members,
                                            .weight = adaptive->weight};
}

static void destroy(struct method *method)
{
    struct adaptive *adaptive = method->adaptive;
    master_clear(&adaptive->master);
    cascade_clear(&adaptive->cascade);
    free(adaptive->first_copy);
    free(adaptive->group);
    free(adaptive->members);
    free(adaptive);
}

static bool request(const struct method *method, size_t party, struct request *request)
{
    cascade_request(&method->adaptive->cascade, party, method->adaptive->state->accuracy, request);
    return true;
}

/* A copy's penalty, in its owner's units. */
static void find_penalty(const struct adaptive *adaptive, size_t copy, double *center,
                         double *slope, double *curvature)
{
    const struct groups *groups = &adaptive->cascade.groups;
    size_t number = number_of(adaptive, copy), group = adaptive->group[copy];
    double factor = groups->factor[number];
    *center = (adaptive->target[group] - groups->shift[number]) / factor;
    *slope = adaptive->slope[copy] * factor;
    *curvature = adaptive->weight[group] * factor * factor;
}

static void set_penalties(struct adaptive *adaptive)
{
    struct cascade *cascade = &adaptive->cascade;
    for (size_t i = 0; i < cascade->problem->size; i++)
        find_penalty(adaptive, i, &cascade->center[i], &cascade->slope[i], &cascade->curvature[i]);
}

static void solve_master(struct adaptive *adaptive)
{
    struct master *master = &adaptive->master;
    for (size_t c = 0; c < master->count; c++)
        find_penalty(adaptive, adaptive->cascade.problem->size + c, &master->center[c],
                     &master->slope[c], &master->curvature[c]);
    /* Its last solution may lie beyond a ridge that the weights have since raised. */
    if (adaptive->state->strays > 0 || TUNE("MCENTER", 1))
        numbers_copy(master->values, master->center, master->count);
    master_solve(master);
}

static void gather_values(const struct adaptive *adaptive, double *answer)
{
    const struct cascade *cascade = &adaptive->cascade;
    size_t size = cascade->problem->size;
    for (size_t c = 0; c < adaptive->copies; c++)
        answer[c] = cascade_in_group(cascade, number_of(adaptive, c),
                                     c < size ? cascade->method->progress.values[c]
                                              : adaptive->master.values[c - size]);
}

static void gather_answer(const struct adaptive *adaptive, double *answer)
{
    gather_values(adaptive, answer);
    for (size_t c = 0; c < adaptive->copies; c++) {
        size_t group = adaptive->group[c];
        answer[adaptive->copies + c] =
            adaptive->slope[c] + adaptive->weight[group] * (answer[c] - adaptive->target[group]);
    }
}

static void find_means(const struct adaptive *adaptive, const double *values, double *means)
{
    numbers_fill(means, 0, adaptive->space.group_count);
    for (size_t c = 0; c < adaptive->copies; c++)
        means[adaptive->group[c]] += values[c] / adaptive->members[adaptive->group[c]];
}

/* The plain step: targets to the mean of the values, and the slopes' imbalance taken out. */
static void aim_at(struct adaptive *adaptive, const double *answer)
{
    double *imbalance = numbers_create(adaptive->space.group_count);
    find_means(adaptive, answer, adaptive->target);
    find_means(adaptive, answer + adaptive->copies, imbalance);
    for (size_t c = 0; c < adaptive->copies; c++)
        adaptive->slope[c] = answer[adaptive->copies + c] - imbalance[adaptive->group[c]];
    free(imbalance);
}

static void set_weights(struct adaptive *adaptive)
{
    for (size_t g = 0; g < adaptive->space.group_count; g++) {
        double reach = cascade_reach(&adaptive->cascade, g, adaptive->target[g]);
        adaptive->weight[g] = adaptive->stiffness[g] / (reach * reach);
    }
}

static void start(struct adaptive *adaptive, const struct reply *replies)
{
    struct cascade *cascade = &adaptive->cascade;
    const struct problem *problem = cascade->problem;
    size_t copies = adaptive->copies;
    cascade_start(cascade, replies);
    master_start(&adaptive->master);
    double *answer = numbers_create(2 * copies + problem->size), *system = answer + 2 * copies;
    gather_values(adaptive, answer);
    if (numbers_finite(cascade->results, 1 + problem->goal->constraint_size) && TUNE("SYS0", 1))
        cascade_add_system_slopes(cascade, cascade->system_multipliers, system);
    for (size_t c = 0; c < copies; c++) {
        size_t i = number_of(adaptive, c);
        answer[copies + c] = (c < problem->size ? cascade->felt[i] + system[i] : -system[i]) /
                             cascade->groups.factor[i];
    }
    aim_at(adaptive, answer);
    numbers_fill(adaptive->stiffness,
                 TUNE("C0", 4) * cascade->state->objective_scale / (double)problem->party_count,
                 adaptive->space.group_count);
    adaptive->state->accuracy = TUNE("ACC0", 1e-2);
    adaptive->state->doubt = TUNE("DOUBT0", 0.05);
    adaptive->state->best = INFINITY;
    free(answer);
}

/* A weight rises where the copies stay apart while their target rests, and falls where they agree
 * and creep along together. */
static void balance_weights(struct adaptive *adaptive, const double *answer, double tolerance)
{
    size_t groups = adaptive->space.group_count;
    double *mean = numbers_create(2 * groups), *gap = mean + groups;
    find_means(adaptive, answer, mean);
    for (size_t c = 0; c < adaptive->copies; c++) {
        size_t g = adaptive->group[c];
        gap[g] += pow(answer[c] - mean[g], 2) / adaptive->members[g];
    }
    /* The objective's scale follows the prices, which follow the weights, so it is held near its
     * first size: left free, the two would chase each other. */
    double first = cascade_first_size(adaptive->cascade.state), worst = 0;
    double scale = fmin(adaptive->cascade.state->objective_scale, first);
    double middle = fmax(scale, TUNE("MID", 1e-3) * first);
    double memory = TUNE("SMOOTH", 0.4);
    for (size_t g = 0; g < groups; g++) {
        double reach = cascade_reach(&adaptive->cascade, g, mean[g]);
        adaptive->gap[g] = memory * adaptive->gap[g] + (1 - memory) * sqrt(gap[g]) / reach;
        adaptive->move[g] =
            memory * adaptive->move[g] + (1 - memory) * fabs(mean[g] - adaptive->target[g]) / reach;
        worst = fmax(worst, fmax(adaptive->gap[g], adaptive->move[g] * adaptive->stiffness[g] / scale));
    }
    double negligible = fmax(TUNE("SHARE", 0.05) * worst, TUNE("NEGL", 1e-4) * tolerance);
    for (size_t g = 0; g < groups; g++) {
        double relative = adaptive->stiffness[g] / scale;
        double move = adaptive->move[g] * pow(adaptive->stiffness[g] / middle, TUNE("THETA", 0.25));
        double way = 0;
        if (adaptive->gap[g] > fmax(TUNE("BAND", 3) * move, negligible))
            way = 1;
        else if (move > TUNE("BANDDOWN", 5) * adaptive->gap[g] && adaptive->move[g] * fmax(relative, TUNE("RELF", 1)) > negligible)
            way = -1;
        adaptive->trend[g] = way * adaptive->trend[g] > 0 ? adaptive->trend[g] + way : way;
        double factor = fmin(TUNE("GROW", 1.3) * pow(TUNE("STREAK", 1.1), fabs(adaptive->trend[g]) - 1), TUNE("GROWMAX", 4));
        if (way == 0 && adaptive->stiffness[g] > TUNE("RELAXAT", 10) * middle)
            relative *= TUNE("RELAX", 0.95);
        adaptive->stiffness[g] = number_clamp(scale * relative * pow(factor, way), fmax(TUNE("CMIN", 1e-3) * scale, adaptive->state->least_stiffness), 1e14 * first);
    }
    free(mean);
}

static void remember(struct adaptive *adaptive, const double *answer)
{
    size_t length = 2 * adaptive->copies;
    numbers_copy(adaptive->history + length, adaptive->history, length * (DEPTH - 1));
    numbers_copy(adaptive->history, answer, length);
    adaptive->state->answers = fmin(adaptive->state->answers + 1, TUNE("DEPTH", 16));
}

/* Whether the last leap is to stand. Doubt falls when leaps keep their promise. */
static bool review_leap(struct adaptive *adaptive, const double *answer)
{
    struct adaptive_state *state = adaptive->state;
    if (state->promised == 0)
        return true;
    double left = secants_distance(&adaptive->space, answer) /
                  secants_distance(&adaptive->space, adaptive->history);
    double gain = (1 - left) / fmax(1 - state->promised, 1e-3);
    state->doubt *= gain > TUNE("GOOD", 0.5) ? TUNE("DDOWN", 0.5)
                    : left > TUNE("BAD", 1)  ? TUNE("DUP", 3)
                                             : 1;
    state->doubt = number_clamp(state->doubt, TUNE("DMIN", 1e-3), TUNE("DMAX", 0.1));
    return left < TUNE("REJECT", 4);
}

/* Whether a leap runs with the plain step. Against it lie saddles and maxima. */
static bool runs_downhill(const struct adaptive *adaptive, const double *answer, const double *leap)
{
    size_t copies = adaptive->copies, groups = adaptive->space.group_count;
    double *mean = numbers_create(2 * groups), *imbalance = mean + groups, along = 0, plain = 0;
    find_means(adaptive, answer, mean);
    find_means(adaptive, answer + copies, imbalance);
    for (size_t c = 0; c < copies; c++) {
        size_t g = adaptive->group[c];
        double weight = adaptive->weight[g];
        double step = imbalance[g] / weight - (answer[c] - mean[g]);
        along += step * (weight * (leap[c] - answer[c]) - (leap[copies + c] - answer[copies + c]));
        plain += weight * step * step;
    }
    free(mean);
    return along > -TUNE("UPHILL", 0.5) * plain;
}

static void leap(struct adaptive *adaptive, double *answer)
{
    struct adaptive_state *state = adaptive->state;
    const double *earlier[DEPTH];
    size_t count = (size_t)state->answers - 1, length = 2 * adaptive->copies;
    for (size_t k = 0; k < count; k++)
        earlier[k] = adaptive->history + (k + 1) * length;
    secants_blend(&adaptive->space, earlier, count, state->doubt, answer);
    if (count && runs_downhill(adaptive, adaptive->history, answer))
        state->promised = fmax(secants_distance(&adaptive->space, answer) /
                                   secants_distance(&adaptive->space, adaptive->history),
                               1e-9);
    else
        numbers_copy(answer, adaptive->history, length);
}

/* A copy that is far from its target and still not at rest has met no minimum: its weight is
 * too soft for the objective's downward curvature. */
static bool stiffen_strays(struct adaptive *adaptive, const double *answer)
{
    const struct cascade *cascade = &adaptive->cascade;
    double scale = cascade->state->objective_scale;
    bool found = false, *strays = memory_array(adaptive->space.group_count, sizeof *strays);
    for (size_t party = 0; party < adaptive->space.party_count; party++) {
        double residual = party < cascade->problem->party_count ? cascade->residuals[party] / scale
                                                                : adaptive->master.optimality;
        for (size_t c = adaptive->first_copy[party]; c < adaptive->first_copy[party + 1]; c++) {
            size_t g = adaptive->group[c];
            double target = adaptive->target[g], size = fmax(fabs(target), cascade_group_scale(cascade, g));
            if (residual > 0.05 && fabs(answer[c] - target) > 2 * size && !strays[g]) {
                adaptive->stiffness[g] *= 4;
                found = strays[g] = true;
            }
        }
    }
    free(strays);
    return found;
}

/* Nonconvex parties need weights above their downward curvature, or the rounds cycle. */
static void stiffen_concave(struct adaptive *adaptive, const double *answer)
{
    const double *last = adaptive->history;
    double inexact = numbers_largest(adaptive->cascade.residuals, adaptive->cascade.problem->party_count);
    size_t copies = adaptive->copies;
    for (size_t party = 0; adaptive->state->answers > 0 && party < adaptive->space.party_count; party++) {
        double bend = 0, held = 0, moved = 0;
        size_t first = adaptive->first_copy[party], end = adaptive->first_copy[party + 1];
        for (size_t c = first; c < end; c++) {
            double move = answer[c] - last[c];
            bend += move * (answer[copies + c] - last[copies + c]);
            moved += fabs(move) / cascade_reach(&adaptive->cascade, adaptive->group[c], answer[c]);
            held += adaptive->weight[adaptive->group[c]] * move * move;
        }
        bend -= TUNE("CNOISE", 1) * moved * (inexact + adaptive->state->inexact);
        for (size_t c = first; moved > TUNE("CMOVE", 1e-4) && bend > TUNE("CONCAVE", 0.4) * held && c < end; c++) {
            size_t g = adaptive->group[c];
            double share = adaptive->weight[g] * pow(answer[c] - last[c], 2) / held;
            adaptive->stiffness[g] *= 1 + TUNE("CGROW", 1) * share;
        }
    }
    adaptive->state->inexact = inexact;
}

static void step(struct adaptive *adaptive, double tolerance)
{
    double *answer = numbers_create(2 * adaptive->copies);
    gather_answer(adaptive, answer);
    if (adaptive->state->strays < 4 && stiffen_strays(adaptive, answer)) {
        adaptive->state->strays++;
        if (adaptive->state->promised != 0)
            aim_at(adaptive, adaptive->history);
        adaptive->state->promised = 0;
        free(answer);
        return;
    }
    adaptive->state->strays = 0;
    stiffen_concave(adaptive, answer);
    bool stands = review_leap(adaptive, answer);
    if (getenv("TRACE")) {
        fprintf(stderr, "  dist %.3g promised %.2f doubt %.3g %s scale %.3g |",
                secants_distance(&adaptive->space, answer), adaptive->state->promised,
                adaptive->state->doubt, stands ? "" : "REJ",
                adaptive->cascade.state->objective_scale);
        for (size_t g = 0; g < adaptive->space.group_count && g < 20; g++)
            fprintf(stderr, " %.2g", adaptive->stiffness[g]);
        fprintf(stderr, "\n");
    }
    adaptive->state->promised = 0;
    if (stands) {
        balance_weights(adaptive, answer, tolerance);
        remember(adaptive, answer);
            leap(adaptive, answer);
    } else {
        numbers_copy(answer, adaptive->history, 2 * adaptive->copies);
    }
    aim_at(adaptive, answer);
    free(answer);
}

/* A faint slope still matters if it goes on and on, which shows as targets that keep moving. */
static bool at_rest(const struct adaptive *adaptive, double tolerance)
{
    double *values = numbers_create(adaptive->copies + adaptive->space.group_count);
    double *mean = values + adaptive->copies;
    gather_values(adaptive, values);
    find_means(adaptive, values, mean);
    bool resting = true;
    for (size_t g = 0; g < adaptive->space.group_count; g++)
        resting &= fabs(mean[g] - adaptive->target[g]) <= 3 * tolerance * cascade_reach(&adaptive->cascade, g, mean[g]);
    free(values);
    return resting;
}

/* Noise, or a cycle, can leave gaps that no balanced weight closes. Then all weights rise until
 * the teams agree, so that the run ends with a design and an honest word on it. */
static void watch_for_stall(struct adaptive *adaptive, struct verdict verdict)
{
    struct adaptive_state *state = adaptive->state;
    struct progress *progress = &adaptive->cascade.method->progress;
    double scale = fmin(adaptive->cascade.state->objective_scale, cascade_first_size(adaptive->cascade.state));
    if (state->least_stiffness == 0) {
        state->waited = verdict.shortfall < 0.5 * state->best ? 0 : state->waited + 1;
        if (state->waited == 0)
            state->best = verdict.shortfall;
        bool hopeful = progress->optimality <= verdict.tolerance;
        if (state->waited > (!verdict.noisy ? 150 : hopeful ? 8 : 40)) {
            state->least_stiffness = 0.1 * scale;
            state->waited = 0;
        }
        return;
    }
    if (verdict.feasible)
        state->waited++;
    else
        state->least_stiffness *= TUNE("CLOSE", 1.2);
    if (state->waited < 10 && state->least_stiffness < (verdict.noisy ? 1e3 : 1e8) * scale)
        return;
    if (++state->closings < 2) {
        numbers_fill(adaptive->stiffness, scale, adaptive->space.group_count);
        state->least_stiffness = state->waited = 0;
        state->best = INFINITY;
        return;
    }
    progress->outcome = verdict.feasible ? OUTCOME_CONSISTENT : OUTCOME_LIMIT;
    error_set(&progress->message, "%s; %s",
              verdict.feasible ? "the teams agree, but the design cannot be shown to be optimal"
                               : "the teams come no nearer to agreement",
              verdict.noisy ? "an analysis is too noisy: have it print more digits or converge further"
                            : "a model may have a kink or a jump here");
}

static void conclude(struct adaptive *adaptive, struct verdict verdict)
{
    struct adaptive_state *state = adaptive->state;
    struct progress *progress = &adaptive->cascade.method->progress;
    double residual = fmax(progress->optimality, progress->inconsistency);
    state->accuracy = number_clamp(TUNE("ACC", 0.03) * residual,
                                   TUNE("ACCMIN", 0.05) * verdict.tolerance, TUNE("ACC0", 1e-2));
    if (progress->outcome == OUTCOME_NONE && adaptive->cascade.state->passes >= 2 && at_rest(adaptive, verdict.tolerance))
        progress->outcome = OUTCOME_CONVERGED;
    if (progress->outcome == OUTCOME_NONE)
        watch_for_stall(adaptive, verdict);
}

static void advance(struct method *method, const struct reply *replies)
{
    struct adaptive *adaptive = method->adaptive;
    struct cascade *cascade = &adaptive->cascade;
    cascade->replies = replies;
    if (cascade->state->started == 0) {
        start(adaptive, replies);
        verdict_reach(cascade);
    } else {
        for (size_t party = 0; party < method->problem->party_count; party++)
            cascade_take(cascade, party, &replies[party]);
        solve_master(adaptive);
        struct verdict verdict = verdict_reach(cascade);
        conclude(adaptive, verdict);
        step(adaptive, verdict.tolerance);
    }
    set_weights(adaptive);
    set_penalties(adaptive);
}

const struct scheme adaptive_scheme = {.default_max_rounds = 2000,
                                       .create = create,
                                       .destroy = destroy,
                                       .request = request,
                                       .check_reply = cascade_check_reply,
                                       .advance = advance};
