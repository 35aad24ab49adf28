#include "coordinator/method/verdict/judge.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "common/base/memory.h"
#include "coordinator/method/verdict/ending.h"

static const struct {
    double penalty;      /* for a row's violation by its scale, over the objective's variation */
    double damping;      /* of the level, for a move by a size; at most */
    double push_damping; /* less, so that a push goes where the curvature is least */
    double accuracy;     /* of the QPs */
    double relief;       /* the share of every violation whose removal refutes a conflict */
    double enough, promising; /* the share of that which a probe must remove; a prediction */
    double many_sizes;        /* so long a step shows that the sizes tell nothing */
    double level;             /* the objective's slope over its variation, at which it has none */
    double stretch;           /* in sizes: how far a short step is followed */
    double near;              /* in sizes: the judge takes such a step itself */
    double push;              /* in sizes */
    double soft, held;        /* the reach of a push that meets next to no curvature; no reach */
    double even;              /* two costs that differ by this share are the same */
    double safety;            /* of the accuracy over the gain that was found */
    double sampled_safety;    /* the same, if other directions may hide as much */
    double noisy;             /* an error of derivatives */
    double useless_error, doubtful_error; /* the same, for an optimum and for a conflict */
    double most_steps, most_returns, most_fruitless;
} parameters = {.penalty = 1e3,
                .damping = 0.3,
                .push_damping = 0.01,
                .accuracy = 1e-15,
                .relief = 0.01,
                .enough = 0.02,
                .promising = 0.7,
                .many_sizes = 30,
                .level = 1e-5,
                .stretch = 0.03,
                .near = 0.05,
                .push = 0.1,
                .soft = 0.01,
                .held = 1e-5,
                .even = 0.1,
                .safety = 3,
                .sampled_safety = 60,
                .noisy = 1e-5,
                .useless_error = 0.1,
                .doubtful_error = 5e-3,
                .most_steps = 6,
                .most_returns = 2,
                .most_fruitless = 3};

enum phase { PHASE_IDLE, PHASE_MEASURE, PHASE_BEND, PHASE_PROBE, PHASE_MOVE };

/* Stored as it is: add only at the end. */
struct trial {
    double phase, claim, by_teams;
    double is_thorough; /* central differences, and probes on both sides */
    double is_conflict; /* the step cannot close the violations */
    double objective, violation, total_violation, error, variation;
    struct tolerances tolerances;
    double predicted, closing, gap_cost, reach; /* of Newton's step */
    /* The numbers of probes, or 0: one far away, the first short push, and the closing one. */
    double away, push, closure;
    double curves_down; /* the curvature is downward, and promises a gain far away */
    double is_level; /* the objective has no slope; in a conflict, a row has none and is no bowl */
    double is_flat;  /* the derivatives cannot tell whether the design is least */
    double probes, saw_kink, saw_failure, gain;
    double is_sampled; /* the curvature was measured in only a few directions */
    double steps;      /* that the judge has taken itself */
    double is_closing; /* the last one only closed the rows */
    /* Whether to try once more is all that rests on earlier trials. */
    double has_prices; /* from its own last QP */
    double has_slope;  /* such a row had one somewhere, so it is no constant */
    double returns, trials, fruitless, best_objective, best_violation;
};

struct judge {
    struct method *method;
    struct joint *joint;
    struct trial *trial;
};

struct judge *judge_create(struct method *method, struct joint *joint)
{
    struct judge *judge = memory_array(1, sizeof *judge);
    *judge = (struct judge){method, joint, record_struct(method->record, "trial", struct trial)};
    return judge;
}

void judge_destroy(struct judge *judge)
{
    free(judge);
}

bool judge_is_busy(const struct judge *judge)
{
    return judge->trial->phase != PHASE_IDLE;
}

double judge_last_gain(const struct judge *judge)
{
    return judge->trial->gain;
}

double judge_variation(const struct judge *judge)
{
    return judge->trial->variation;
}

bool judge_saw_kink(const struct judge *judge)
{
    return judge->trial->saw_kink != 0;
}

void judge_accept_untried(struct method *method, double accuracy)
{
    method->progress.outcome = OUTCOME_CONVERGED;
    method->progress.accuracy = accuracy;
}

static enum verdict begin_round(struct judge *judge, enum phase phase, enum block_op op,
                                union block_order order)
{
    judge->trial->phase = phase;
    joint_begin_round(judge->joint, op, order);
    return VERDICT_PENDING;
}

static enum verdict measure_sizes(struct judge *judge, enum phase phase, double probe, bool stays)
{
    double thorough = phase == PHASE_MEASURE && judge->trial->is_thorough != 0;
    joint_tell(judge->joint, BLOCK_AIM,
               (union block_order){.aim = {.probe = probe,
                                           .stays = stays,
                                           .measure = 1,
                                           .precise = thorough,
                                           .audit = phase == PHASE_MEASURE}});
    return begin_round(judge, phase, BLOCK_COMPARE, (union block_order){0});
}

/* More damping would hide a faint slope, and less would follow a slope's error. */
static double damping_of(const struct trial *trial, enum model_kind kind)
{
    if (trial->is_conflict != 0 || kind == MODEL_CLOSING)
        return parameters.damping;
    if (kind == MODEL_PUSHED || kind == MODEL_LOOSE)
        return parameters.push_damping;
    return fmin(parameters.damping, fmax(trial->tolerances.optimality, 10 * trial->error));
}

static struct block_report solve(struct judge *judge, enum model_kind kind, double level,
                                 double penalty)
{
    struct trial *trial = judge->trial;
    union block_order order = {.model = {.kind = kind,
                                         .level = level,
                                         .penalty = penalty,
                                         .damping = damping_of(trial, kind) * level,
                                         .relief = trial->is_conflict * parameters.relief,
                                         .seed = trial->returns}};
    bool is_warm = trial->has_prices != 0 && trial->is_conflict == 0 && kind != MODEL_CLOSING;
    struct qp_options options = {.accuracy = parameters.accuracy,
                                 .leaves_rest = kind != MODEL_NEAR,
                                 .gain = is_warm *
                                         (kind == MODEL_FAR ? 1 : parameters.push_damping) * level};
    struct block_report step = joint_solve(judge->joint, order, options);
    if (kind == MODEL_NEAR)
        trial->has_prices = step.most.is_elastic == 0;
    log_debug(
        "trial: QP of kind %d at level %.2e: reach %.2e, slope %.2e, bend %.2e, violation %.2e%s",
        kind, level, step.most.reach, step.sum.slope, step.sum.bend, step.sum.violation,
        step.most.is_elastic != 0 ? ", elastic" : "");
    return step;
}

/* Only along what a push can move: the rest is held by bounds and rows, whatever its curvature. */
static enum verdict measure_curvature(struct judge *judge)
{
    struct trial *trial = judge->trial;
    joint_tell(judge->joint, BLOCK_FORGET,
               (union block_order){.forget = {.curvature = 1, .multipliers = 1, .sets_aside = 1}});
    trial->has_prices = trial->is_conflict = 0;
    union block_order order = {.bend.both_sides = trial->is_thorough};
    if (trial->is_thorough == 0) {
        double level = joint_survey(judge->joint, false).most.bare_slope;
        level = level > 0 ? level : 1;
        order.bend.follows_step =
            solve(judge, MODEL_LOOSE, level, parameters.penalty * level).most.is_elastic == 0;
    }
    joint_tell(judge->joint, BLOCK_BEND, order);
    return begin_round(judge, PHASE_BEND, BLOCK_FIT, order);
}

void judge_begin(struct judge *judge, enum claim claim, bool by_teams)
{
    struct trial *trial = judge->trial;
    trial->claim = claim;
    trial->by_teams = by_teams;
    trial->is_thorough = claim == CLAIM_STUCK;
    trial->steps = 0;
    if (claim == CLAIM_START && !by_teams)
        measure_curvature(judge);
    else
        measure_sizes(judge, PHASE_MEASURE, 0, by_teams);
}

static void propose(struct judge *judge, double share)
{
    joint_tell(judge->joint, BLOCK_PROPOSE, (union block_order){.propose = {share}});
    judge->trial->probes = fmin(judge->trial->probes + 1, BLOCK_PROBES);
}

/* Whether an earlier trial stood at a design that was as good. */
static bool has_come_back(const struct trial *trial)
{
    double violation = fmax(trial->violation, trial->tolerances.feasibility);
    return trial->trials > 0 && violation >= trial->best_violation / 2 &&
           (violation > trial->best_violation ||
            trial->objective >= trial->best_objective - trial->tolerances.gain);
}

/* Newton's step misses a gain that lies many sizes away, and one that begins at a saddle. */
static void propose_other_ways(struct judge *judge, double level, double penalty, double enough)
{
    struct block_report far = solve(judge, MODEL_FAR, level, penalty);
    double gain = judge->trial->is_conflict != 0
                      ? judge->trial->total_violation - far.sum.violation - far.sum.bend / 2
                      : judge->trial->closing - far.sum.slope - far.sum.bend / 2;
    struct trial *trial = judge->trial;
    /* Over so wide a box, a QP in parts may be too coarse to meet the rows. */
    bool is_loose = far.most.reach > parameters.many_sizes &&
                    (far.sum.bend < 0 || far.sum.violation < trial->total_violation + 1);
    if ((gain > enough || trial->is_flat != 0 || is_loose) && far.most.reach > trial->reach * 2) {
        trial->away = trial->probes + (trial->returns != 0 ? 1 : 2);
        for (int k = 0; k < 4; k++)
            propose(judge, pow(0.15, k));
    }
    struct block_report pushed =
        solve(judge, MODEL_PUSHED, trial->is_conflict != 0 ? level : trial->variation, penalty);
    /* What curves downward is not least, even if no straight line shows it. */
    trial->curves_down = far.sum.bend < 0 && gain > enough && (is_loose || trial->is_conflict != 0);
    if (is_loose ||
        (trial->is_conflict != 0 ? gain > enough || pushed.sum.bend < -2 * enough
                                 : trial->is_level != 0 && fmin(far.sum.bend, pushed.sum.bend) < 0))
        trial->is_flat = 1;
    if (pushed.most.reach > parameters.held) {
        static const double lengths[] = {300, 15, 1, -1, 0.2};
        /* A size may be a mere guess where nothing resists the push, so that goes far too. */
        size_t first = pushed.most.reach > parameters.soft ? 0 : 2;
        trial->push = trial->probes + 3 - (double)first;
        for (size_t k = first; k < COUNT_OF(lengths); k++)
            propose(judge, lengths[k] * parameters.push / pushed.most.reach);
    }
}

static bool must_close(const struct trial *trial)
{
    return trial->violation > trial->tolerances.feasibility ||
           trial->gap_cost > trial->tolerances.gain / 2;
}

static void plan_descent(struct judge *judge, const struct block_report *step, double penalty)
{
    struct trial *trial = judge->trial;
    struct progress *progress = &judge->method->progress;
    trial->predicted = predicted_gain(step);
    trial->closing = step->sum.closing;
    trial->gap_cost = step->sum.gap_cost;
    progress->optimality = trial->predicted / trial->tolerances.level;
    joint_report_prices(judge->joint);
    propose(judge, 1);
    /* Too high a curvature makes the step fall short, so it is followed well beyond its end. */
    bool is_slight = trial->predicted < trial->tolerances.gain / 100;
    if (!is_slight)
        propose(judge, 4);
    if (trial->predicted > trial->tolerances.gain) {
        propose(judge, 0.25);
        propose(judge, 0.03);
    } else if (trial->reach > is_slight * parameters.held / 100) {
        if (!is_slight)
            propose(judge, 16);
        propose(judge, fmax(64, parameters.stretch / trial->reach));
    }
    if (must_close(trial)) {
        solve(judge, MODEL_CLOSING, trial->tolerances.level, penalty);
        propose(judge, 1);
        trial->closure = trial->probes;
    } else {
        propose_other_ways(judge, trial->tolerances.level, penalty, trial->tolerances.gain);
    }
}

/* The same trial, with the violation for the objective. */
static void plan_relief(struct judge *judge, const struct block_report *survey)
{
    struct trial *trial = judge->trial;

    double level = parameters.relief * trial->total_violation;
    solve(judge, MODEL_NEAR, level, 1);
    struct block_report step = solve(judge, MODEL_NEAR, level, 1);
    trial->is_flat = trial->is_level =
        survey->most.plateau != 0 && (step.most.variation < level || step.most.is_concave != 0);
    trial->has_slope = trial->has_slope != 0 || survey->most.plateau == 1;
    trial->reach = step.most.reach;
    trial->predicted = (trial->total_violation - step.sum.violation - step.sum.bend / 2) / level;
    if (step.most.is_elastic == 0)
        trial->predicted = 1;
    propose_other_ways(judge, level, 1, level / 10);
    solve(judge, MODEL_NEAR, level, 1);
    for (int k = 0; k < 4; k++)
        propose(judge, pow(4.5, k));
}

/* The first QP only finds the multipliers that the curvature is weighed with. */
static enum verdict choose_probes(struct judge *judge)
{
    struct trial *trial = judge->trial;
    const struct settings *settings = &judge->method->settings;
    struct block_report survey = joint_survey(judge->joint, trial->is_thorough != 0);
    struct block_report step = {0};
    trial->objective = survey.sum.objective;
    trial->violation = survey.most.violation;
    trial->total_violation = survey.sum.violation;
    trial->error = survey.most.error;
    trial->curves_down = trial->probes = trial->away = trial->push = trial->closure = 0;
    trial->is_conflict = trial->is_closing = 0;
    double penalty = 0;
    for (int pass = 0; pass < 2 || (pass < 3 && step.most.is_elastic != 0); pass++) {
        trial->tolerances = tolerances_find(settings, &survey, &step);
        double level = trial->tolerances.level;
        double variation = fmax(survey.most.bare_slope, step.most.variation);
        penalty = fmax(step.most.is_elastic != 0 ? parameters.penalty * penalty : 0,
                       parameters.penalty * fmax(level, variation));
        step = solve(judge, MODEL_NEAR, level, penalty);
    }
    trial->tolerances = tolerances_find(settings, &survey, &step);
    trial->variation = step.most.is_elastic != 0 ? survey.most.bare_slope : step.most.variation;
    trial->variation = fmax(trial->variation, trial->tolerances.level);
    trial->is_level = judge->method->problem->has_objective &&
                      survey.most.bare_slope <= parameters.level * step.most.variation;
    trial->is_flat = trial->is_level != 0 && step.most.variation <= trial->tolerances.gain;
    trial->reach = step.most.reach;
    trial->is_conflict = step.most.is_elastic != 0 && trial->violation > 0;
    /* The method's own steps are the safer way on from a start that is clearly no answer. But teams
     * that trade targets would crawl off a ridge. */
    if (trial->claim == CLAIM_START && (trial->by_teams == 0 || step.sum.bend >= 0) &&
        predicted_gain(&step) > trial->tolerances.gain + trial->tolerances.phantom) {
        trial->gain = 0;
        return VERDICT_REFUTED;
    }
    if (trial->is_conflict != 0)
        plan_relief(judge, &survey);
    else
        plan_descent(judge, &step, penalty);
    return begin_round(judge, PHASE_PROBE, BLOCK_APPRAISE,
                       (union block_order){.appraise = {trial->tolerances.level,
                                                        trial->is_conflict * parameters.relief,
                                                        has_come_back(trial) ? 0 : trial->push}});
}

static enum verdict give_up(struct judge *judge)
{
    struct trial *trial = judge->trial;
    bool is_feasible = trial->violation <= trial->tolerances.feasibility && trial->is_conflict == 0;
    ending_unproven(judge->method, is_feasible, trial->predicted,
                    trial->saw_failure != 0                           ? CAUSE_FAILURES
                    : trial->error >= 1                               ? CAUSE_STILLNESS
                    : trial->error > parameters.noisy                 ? CAUSE_NOISE
                    : trial->is_conflict != 0 && trial->is_level != 0 ? CAUSE_PLATEAU
                    : trial->curves_down != 0                         ? CAUSE_SADDLE
                    : trial->saw_kink != 0                            ? CAUSE_KINK
                                                                      : CAUSE_UNSEEN);
    return VERDICT_FINAL;
}

/* Counts how often the method has come back to designs that are no better. */
static void count_trial(struct trial *trial)
{
    bool is_better = !has_come_back(trial);
    trial->trials++;
    if (is_better) {
        trial->best_violation = fmax(trial->violation, trial->tolerances.feasibility);
        trial->best_objective = trial->objective;
    }
    trial->fruitless = is_better ? 0 : trial->fruitless + (trial->is_conflict != 0 ? 0.5 : 1);
}

/* `probe` counts from 1, and is 0 if no better point was found. */
static enum verdict refute(struct judge *judge, size_t probe)
{
    struct trial *trial = judge->trial;
    if (!probe && trial->is_thorough == 0 && trial->claim != CLAIM_START) {
        trial->is_thorough = 1;
        return measure_sizes(judge, PHASE_MEASURE, 0, false);
    }
    if (trial->claim != CLAIM_START && (trial->steps == 0 || !probe))
        count_trial(trial);
    trial->is_closing = probe && probe == (size_t)trial->closure;
    if (trial->claim != CLAIM_START && trial->fruitless >= parameters.most_fruitless &&
        (trial->is_closing == 0 || trial->steps + 1 >= parameters.most_steps))
        return give_up(judge);
    trial->fruitless += !probe && trial->claim != CLAIM_START;
    return probe ? measure_sizes(judge, PHASE_MOVE, (double)probe, false) : VERDICT_REFUTED;
}

/* Where derivatives vanish they tell nothing, so the method must come back from nearby. */
static bool must_come_back(const struct trial *trial)
{
    return trial->is_flat != 0 && trial->returns < parameters.most_returns + trial->curves_down;
}

/* A plateau may be wide. */
static enum verdict send_away(struct judge *judge)
{
    struct trial *trial = judge->trial;
    double spread = trial->is_conflict != 0 ? pow(3, trial->returns) : parameters.push;
    joint_tell(judge->joint, BLOCK_AIM,
               (union block_order){.aim = {.probe = trial->away,
                                           .spread = spread,
                                           .seed = ++trial->returns,
                                           .measure = 1}});
    trial->steps = parameters.most_steps;
    return begin_round(judge, PHASE_MOVE, BLOCK_COMPARE, (union block_order){0});
}

static enum verdict judge_conflict(struct judge *judge, const double *costs)
{
    struct trial *trial = judge->trial;
    double asked = parameters.relief * trial->total_violation;
    /* Relief for some rows may lead on to more. Once that has come to nothing, all must have it. */
    double needed = trial->fruitless > 0 ? parameters.promising : parameters.enough;
    size_t best = 0;
    for (size_t s = 0; s < (size_t)trial->probes; s++)
        if (costs[s] < (1 - needed) * asked && (!best || costs[s] < costs[best - 1] + 0.1 * asked))
            best = s + 1;
    trial->gain = 0;
    if (!best && must_come_back(trial))
        return send_away(judge);
    if (!best && (trial->curves_down != 0 || (trial->is_level != 0 && trial->has_slope != 0)))
        return give_up(judge);
    /* A step that promises a loss comes from a QP that failed. */
    if (best || trial->is_thorough == 0 || fabs(trial->predicted) > parameters.promising ||
        trial->error >= parameters.doubtful_error)
        return refute(judge, best);
    if (trial->violation <= trial->tolerances.feasibility)
        return give_up(judge);
    joint_survey(judge->joint, false);
    ending_infeasible(judge->method, judge->joint);
    return VERDICT_FINAL;
}

static enum verdict judge_optimum(struct judge *judge, const double *costs)
{
    struct trial *trial = judge->trial;
    const struct tolerances *tolerances = &trial->tolerances;
    size_t best = 0;
    for (size_t s = 1; s < (size_t)trial->probes; s++)
        best = costs[s] < costs[best] ? s : best;
    trial->gain = fmax(trial->closing - costs[best], 0);
    /* With no slope, a push that costs next to nothing, unless evenly on both sides, or far more
     * than the curvature says, shows that higher orders decide. */
    double push = trial->push != 0 ? costs[(size_t)trial->push - 1] - trial->closing : NAN;
    double back = trial->push != 0 ? costs[(size_t)trial->push] - trial->closing : NAN;
    bool is_even = fabs(push - back) < parameters.even * push;
    if (trial->is_level != 0 &&
        (push <= fmax(tolerances->gain, !is_even * parameters.level * trial->variation) ||
         push > trial->variation))
        trial->is_flat = 1;
    if (trial->gain <= tolerances->gain && must_come_back(trial))
        return send_away(judge);
    if (trial->gain <= tolerances->gain && trial->curves_down != 0)
        return give_up(judge);
    /* A slope's error promises a gain that no probe can find. */
    double phantom = tolerances->phantom + trial->is_thorough * trial->error * tolerances->level;
    /* A probe that does much better than the model leaves no ground for an accuracy. */
    double excused = fmin(tolerances->gain, trial->predicted + tolerances->noise +
                                                tolerances->gain / parameters.safety);
    if (!must_close(trial) && trial->gain <= excused &&
        trial->predicted <= tolerances->gain + phantom && trial->error < parameters.useless_error) {
        struct progress *progress = &judge->method->progress;
        progress->outcome = OUTCOME_CONVERGED;
        progress->accuracy =
            tolerances->gain + tolerances->phantom +
            (trial->is_sampled != 0 ? parameters.sampled_safety : parameters.safety) *
                fmax(trial->predicted, trial->gain);
        return VERDICT_FINAL;
    }
    if (trial->gain > fmax(tolerances->noise, must_close(trial) ? tolerances->gain : 0) &&
        trial->gain > fmin(excused, trial->predicted / 10))
        return refute(judge, best + 1);
    bool closes = must_close(trial) && costs[(size_t)trial->closure - 1] < 1e199;
    return refute(judge, closes ? (size_t)trial->closure : 0);
}

static enum verdict take_round(struct judge *judge, const struct block_report *report)
{
    struct trial *trial = judge->trial;
    if (trial->phase == PHASE_BEND) {
        trial->is_sampled = report->most.is_sampled;
        trial->saw_kink = report->most.cuts;
        trial->saw_failure = report->most.failed;
        return choose_probes(judge);
    }
    if (trial->phase == PHASE_PROBE) {
        trial->saw_failure = fmax(trial->saw_failure, report->sum.costs[0] >= 1e299);
        for (size_t s = 0; s < (size_t)trial->probes; s++)
            log_debug("trial: probe %zu costs %.3e; the tolerance is %.2e, the prediction %.2e",
                      s + 1, report->sum.costs[s] - trial->closing, trial->tolerances.gain,
                      trial->predicted);
        return (trial->is_conflict != 0 ? judge_conflict : judge_optimum)(judge, report->sum.costs);
    }
    bool is_start = trial->claim == CLAIM_START;
    bool is_short =
        trial->by_teams != 0 &&
        (trial->is_conflict != 0 ? trial->claim == CLAIM_STUCK : trial->reach < parameters.near);
    bool goes_on =
        trial->phase == PHASE_MEASURE || (!is_start && (is_short || trial->is_closing != 0) &&
                                          ++trial->steps < parameters.most_steps);
    if ((trial->phase == PHASE_MOVE || is_start) && report->most.failed != 0)
        return VERDICT_REFUTED;
    if (!joint_adopt(judge->joint) || (trial->by_teams != 0 && report->most.failed != 0)) {
        trial->saw_failure = 1;
        trial->violation = INFINITY;
        return give_up(judge);
    }
    if (trial->phase == PHASE_MOVE)
        trial->is_thorough = 0;
    struct block_report survey = joint_survey(judge->joint, false);
    if (trial->phase == PHASE_MOVE && trial->is_conflict != 0 && trial->is_level != 0 &&
        survey.most.plateau < 2)
        trial->has_slope = 1;
    if (!goes_on)
        return VERDICT_REFUTED;
    double allowed =
        tolerances_find(&judge->method->settings, &survey, &(struct block_report){0}).feasibility;
    return is_start && survey.most.violation > allowed ? VERDICT_REFUTED : measure_curvature(judge);
}

enum verdict judge_advance(struct judge *judge, const struct block_report *report)
{
    enum verdict verdict = take_round(judge, report);
    if (verdict != VERDICT_PENDING)
        judge->trial->phase = PHASE_IDLE;
    return verdict;
}
