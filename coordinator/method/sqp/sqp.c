#include "coordinator/method/sqp/sqp.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "common/base/memory.h"

enum { MOST_FAILED_JUMPS = 8 };

enum purpose {
    PURPOSE_NONE,
    PURPOSE_START, /* the first point, or one that was looked for around it */
    PURPOSE_STEP,  /* to be judged */
    PURPOSE_JUMP,  /* to go on from, whatever it is like */
};

struct headway {
    double purpose;
    double idle, stuck; /* rounds without headway; without relief */
    double best_objective, best_violation, best_gain;
    double restorations, escapes, failed_jumps;
    double follows;  /* it began at a neighbouring optimum, with that one's curvature */
    double settling; /* rounds in a row that had nothing to gain */
    double steps;    /* since the start, or the last trial */
};

struct sensitivity {
    struct method *method;
    struct joint *joint;
    struct judge *judge;
    struct step *step;
    struct acceptance *acceptance;
    struct headway *headway;
};

static void ask(struct sensitivity *sqp, enum purpose purpose, union block_order aim)
{
    sqp->headway->purpose = purpose;
    aim.aim.seed = (double)sqp->method->progress.rounds;
    joint_tell(sqp->joint, BLOCK_AIM, aim);
    joint_begin_round(sqp->joint, BLOCK_COMPARE, (union block_order){0});
}

/* The first release kept its state in other fields. Its run goes on from the teams' designs and the
 * prices, as a warm start would. */
static void create(struct method *method)
{
    struct record *record = method->record;
    size_t count;
    if (record_find(record, "course", &count))
        record_keep(record, "progress");
    struct sensitivity *sqp = method->sensitivity = memory_array(1, sizeof *sqp);
    *sqp = (struct sensitivity){.method = method,
                                .joint = joint_create(method),
                                .step = record_struct(record, "sqp/step", struct step),
                                .acceptance =
                                    record_struct(record, "sqp/acceptance", struct acceptance),
                                .headway = record_struct(record, "sqp/headway", struct headway)};
    sqp->judge = judge_create(method, sqp->joint);
    if (sqp->headway->purpose == PURPOSE_NONE) {
        ask(sqp, PURPOSE_START, (union block_order){.aim.stays = 1});
        joint_store(sqp->joint);
    }
}

/* The first step is then the first-order prediction of the new optimum. */
static void follow(struct method *method, const struct method *earlier, const enum change *changes)
{
    struct sensitivity *sqp = method->sensitivity;
    joint_follow(sqp->joint, earlier->sensitivity->joint, changes);
    joint_begin_round(sqp->joint, BLOCK_COMPARE, (union block_order){0});
    sqp->headway->follows = 1;
    joint_store(sqp->joint);
}

static void destroy(struct method *method)
{
    judge_destroy(method->sensitivity->judge);
    joint_destroy(method->sensitivity->joint);
    free(method->sensitivity);
}

static bool request(const struct method *method, size_t discipline, struct request *request)
{
    return joint_request(method->sensitivity->joint, discipline, request);
}

static bool check_reply(const struct method *method, size_t discipline, const struct reply *reply,
                        struct error *error)
{
    return joint_check_reply(method->sensitivity->joint, discipline, reply, error);
}

static void finish_request(const struct method *method, size_t discipline, struct request *request)
{
    joint_finish_request(method->sensitivity->joint, discipline, request);
}

static void start_afresh(struct sensitivity *sqp, double predicted)
{
    struct headway *headway = sqp->headway;
    joint_tell(sqp->joint, BLOCK_WATCH, (union block_order){.watch = {WATCHDOG_STOP, 0}});
    *sqp->acceptance = (struct acceptance){.is_kinked = sqp->acceptance->is_kinked};
    *sqp->step = (struct step){.level = sqp->step->level, .predicted = predicted, .reach = 1};
    headway->idle = headway->stuck = headway->settling = 0;
    headway->best_objective = headway->best_violation = headway->best_gain = INFINITY;
}

/* Takes a restoration step unjudged, and forgets what was learnt where it began. */
static void jump(struct sensitivity *sqp, bool escapes)
{
    double spread = escapes * sqp_parameters.escape_spread;
    step_restore(sqp->joint, sqp->step, escapes);
    start_afresh(sqp, 0);
    joint_tell(sqp->joint, BLOCK_FORGET,
               (union block_order){.forget = {.curvature = 1, .multipliers = 1}});
    ask(sqp, PURPOSE_JUMP, (union block_order){.aim = {.share = 1, .spread = spread}});
}

/* Counts the rounds without a new best in the objective, the violation or the predicted gain. */
static void track_headway(struct sensitivity *sqp, const struct block_report *survey,
                          const struct tolerances *tolerances, double gain)
{
    struct headway *headway = sqp->headway;
    const struct step *step = sqp->step;
    double violation = survey->most.violation,
           fall = headway->best_objective - survey->sum.objective;
    bool is_feasible = violation <= tolerances->feasibility;
    /* Before it is feasible, the search may have to climb. Near the end that is a cycle. */
    bool moved = (!is_feasible || headway->best_violation > 0 ? fabs(fall) : fall) >
                     sqp_parameters.slow_claim * tolerances->gain &&
                 (is_feasible || gain > sqp_parameters.far * tolerances->gain);
    bool closer = violation < 0.9 * headway->best_violation,
         flatter = gain < 0.25 * headway->best_gain;
    headway->idle = moved || closer || flatter ? 0 : headway->idle + 1;
    if (moved)
        headway->best_objective = survey->sum.objective;
    if (moved || closer)
        headway->best_violation = is_feasible ? 0 : violation;
    if (moved || flatter)
        headway->best_gain = gain;
    /* A crawl is reason enough for the one escape, but not to give up. */
    double enough = headway->escapes == 0 ? sqp_parameters.crawl : sqp_parameters.standstill;
    bool yields = step->relief > enough || step->relief > 1.5 * fabs(step->last_relief) + 1e-12;
    headway->stuck = violation > 0 && step->elastic != 0 && !yields ? headway->stuck + 1 : 0;
}

static bool is_unbounded(struct sensitivity *sqp, const struct block_report *survey)
{
    const struct problem *problem = sqp->method->problem;
    struct progress *progress = &sqp->method->progress;
    size_t farthest = 0;
    for (size_t d = 1; d < problem->discipline_count; d++)
        if (joint_part(sqp->joint, d)->most.growth > joint_part(sqp->joint, farthest)->most.growth)
            farthest = d;
    if (survey->most.growth < sqp_parameters.runaway && survey->sum.objective > -1e100)
        return false;
    progress->outcome = OUTCOME_LIMIT;
    error_set(&progress->message,
              "the study seems to be unbounded: the objective has reached %.3g and keeps improving "
              "as an input of %s runs away. Give that input a bound, or add a constraint",
              progress->objective, problem->disciplines[farthest].name);
    return true;
}

/* A point where the violation is level may be a shallow dip, so the search jumps away once. */
static void face_stall(struct sensitivity *sqp, bool is_feasible)
{
    bool went_back = acceptance_end_watchdog(sqp->joint, sqp->acceptance);
    if (is_feasible || (sqp->headway->stuck == 0 && sqp->step->relief > 0.5) ||
        sqp->headway->escapes++ > 0) {
        judge_begin(sqp->judge, CLAIM_STUCK, false);
        return;
    }
    if (went_back)
        joint_survey(sqp->joint, false);
    jump(sqp, true);
}

static void go_on(struct sensitivity *sqp, bool is_start)
{
    const struct sqp_parameters *p = &sqp_parameters;
    struct method *method = sqp->method;
    struct step *step = sqp->step;
    struct headway *headway = sqp->headway;
    struct block_report survey = joint_survey(sqp->joint, sqp->acceptance->is_kinked != 0);
    if (is_unbounded(sqp, &survey))
        return;
    struct block_report prediction = step_plan(sqp->joint, &survey, step);
    struct tolerances tolerances = tolerances_find(&method->settings, &survey, &prediction);
    double gain = predicted_gain(&prediction), violation = survey.most.violation;
    method->progress.optimality = gain / tolerances.level;
    /* While each step leaves only a small part of the gain, one more is cheap for what it gives. */
    bool is_done = gain <= p->claim * (tolerances.gain + tolerances.phantom) ||
                   (gain > p->slow * step->last_gain && gain <= p->slow_claim * tolerances.gain);
    step->last_gain = gain;
    joint_report_prices(sqp->joint);
    track_headway(sqp, &survey, &tolerances, gain);
    log_debug("step: reach %.2e, gain %.2e of %.2e, level %.2e, penalty %.2e%s", step->reach, gain,
              tolerances.gain, step->level, step->penalty, step->elastic != 0 ? ", elastic" : "");
    bool is_feasible = violation <= tolerances.feasibility && step->elastic == 0;
    double patience = survey.most.error > 1e-5 ? p->noisy_patience : p->patience;
    headway->settling = is_done && step->elastic == 0 ? headway->settling + 1 : 0;
    if (is_start && is_feasible) {
        judge_begin(sqp->judge, CLAIM_START, false);
    } else if (is_done && (is_feasible || headway->settling > p->most_settling)) {
        judge_begin(sqp->judge, sqp->acceptance->is_kinked != 0 ? CLAIM_STUCK : CLAIM_OPTIMAL,
                    false);
    } else if (headway->stuck >= p->stuck_rounds || headway->idle >= patience || step->reach == 0) {
        face_stall(sqp, is_feasible);
    } else if (prediction.most.neglect >= 2 && headway->restorations++ < p->most_restorations) {
        jump(sqp, false);
    } else {
        if (headway->settling > 0)
            step_settle(sqp->joint, step);
        bool measures = fmod(++headway->steps, p->size_life) == 0;
        ask(sqp, PURPOSE_STEP, (union block_order){.aim = {.share = 1, .measure = measures}});
    }
}

/* Where the start lies outside the domain of a system-wide formula, looks ever farther around it.
 */
static void begin(struct sensitivity *sqp, const struct reply *replies)
{
    const struct problem *problem = sqp->method->problem;
    struct progress *progress = &sqp->method->progress;
    double *failed_jumps = &sqp->headway->failed_jumps;
    for (size_t d = 0; *failed_jumps == 0 && d < problem->discipline_count; d++)
        if (joint_part(sqp->joint, d)->most.failed != 0) {
            progress->outcome = OUTCOME_FAILED;
            error_set(&progress->message, "the analysis of %s fails at its start: %s",
                      problem->disciplines[d].name,
                      replies && replies[d].message ? replies[d].message : "no cause is given");
            return;
        }
    if (joint_adopt(sqp->joint)) {
        joint_take_prices(sqp->joint);
        start_afresh(sqp, 0);
        go_on(sqp, sqp->headway->follows == 0);
    } else if (++*failed_jumps <= MOST_FAILED_JUMPS) {
        ask(sqp, PURPOSE_START,
            (union block_order){.aim = {.spread = 0.005 * pow(2.5, *failed_jumps), .measure = 1}});
    } else {
        progress->outcome = OUTCOME_FAILED;
        error_set(&progress->message,
                  "the system-wide objective or a system-wide constraint is not a finite number at "
                  "the start, nor at the points that were tried around it");
    }
}

static void take_round(struct sensitivity *sqp, const struct reply *replies,
                       const struct block_report *report)
{
    if (judge_is_busy(sqp->judge)) {
        if (judge_advance(sqp->judge, report) != VERDICT_REFUTED)
            return;
        sqp->acceptance->is_kinked = judge_saw_kink(sqp->judge);
        start_afresh(sqp, judge_last_gain(sqp->judge));
        sqp->headway->steps = 0;
    } else if (sqp->headway->purpose == PURPOSE_START) {
        begin(sqp, replies);
        return;
    } else if (sqp->headway->purpose == PURPOSE_JUMP) {
        joint_adopt(sqp->joint);
    } else {
        acceptance_judge(sqp->joint, report, sqp->step, sqp->acceptance,
                         sqp->method->problem->discipline_count);
    }
    go_on(sqp, false);
}

static void advance(struct method *method, const struct reply *replies)
{
    struct sensitivity *sqp = method->sensitivity;
    struct block_report report;
    bool is_whole = joint_receive(sqp->joint, replies, &report);
    method->progress.rounds++;
    if (is_whole)
        take_round(sqp, replies, &report);
    joint_store(sqp->joint);
}

const struct scheme sensitivity_scheme = {
    .default_max_rounds = 1000,
    .create = create,
    .destroy = destroy,
    .request = request,
    .check_reply = check_reply,
    .advance = advance,
    .follow = follow,
    .finish_request = finish_request,
};
