#include <math.h>

#include "coordinator/method/sqp/sqp.h"

/* Equation 1. */
static double level(const struct step *step, const struct block_report *survey)
{
    double slope = step->level > 0 ? survey->most.slope : survey->most.bare_slope;
    return slope > 0 ? slope : step->level > 0 ? step->level : 1;
}

/* Equations 2, 3 and 5. */
static struct block_report subproblem(struct joint *joint, const struct step *step,
                                      enum model_kind kind, double damping, double penalty)
{
    union block_order order = {.model = {.kind = kind,
                                         .level = step->level,
                                         .penalty = penalty,
                                         .damping = damping * step->level}};
    struct qp_options options = {.accuracy = kind == MODEL_FEASIBILITY
                                                 ? sqp_parameters.feasibility_accuracy
                                                 : sqp_parameters.qp_accuracy,
                                 .gain = kind == MODEL_STEP ? step->predicted : 0};
    return joint_solve(joint, order, options);
}

/* Equation 4, after Byrd, Nocedal and Waltz: the penalty rises until the step does its share for
 * feasibility. */
static struct block_report steer(struct joint *joint, struct step *step, double damping,
                                 double before)
{
    const double share = sqp_parameters.share_of_relief;
    struct block_report report = subproblem(joint, step, MODEL_STEP, damping, step->penalty);
    if (report.most.is_elastic == 0 || report.sum.violation <= (1 - share) * before)
        return report;
    double best = subproblem(joint, step, MODEL_FEASIBILITY, 0, 1).sum.violation;
    double wanted = before - share * (before - fmin(before, best)) + 1e-9 * before;
    while (report.most.is_elastic != 0 && report.sum.violation > wanted &&
           step->penalty < sqp_parameters.most_penalty * step->level) {
        step->penalty *= sqp_parameters.penalty_growth;
        report = subproblem(joint, step, MODEL_STEP, damping, step->penalty);
    }
    return report;
}

/* Equation 8. */
static void predict_reduction(struct step *step, const struct block_report *report)
{
    step->predicted = fmax(report->sum.relief - report->sum.slope - fmax(report->sum.bend, 0) / 2,
                           1e-30 * step->level);
    step->reach = report->most.reach;
}

struct block_report step_plan(struct joint *joint, const struct block_report *survey,
                              struct step *step)
{
    const struct sqp_parameters *p = &sqp_parameters;
    step->level = level(step, survey);
    if (step->elastic == 0)
        step->penalty = p->penalty_growth * survey->most.price;
    step->penalty =
        number_clamp(step->penalty, p->least_penalty * step->level, p->most_penalty * step->level);
    double before = survey->sum.violation;
    struct block_report report =
        steer(joint, step, fmax(p->least_damping, survey->most.error), before);
    step->elastic = report.most.is_elastic;
    step->last_relief = step->relief;
    step->relief = before > 0 ? 1 - report.sum.violation / before : 1;
    predict_reduction(step, &report);
    return report;
}

void step_settle(struct joint *joint, struct step *step)
{
    struct block_report report =
        subproblem(joint, step, MODEL_STEP, sqp_parameters.settling_damping, step->penalty);
    predict_reduction(step, &report);
}

void step_restore(struct joint *joint, const struct step *step, bool escapes)
{
    subproblem(joint, step, escapes ? MODEL_ESCAPE : MODEL_RESTORATION,
               sqp_parameters.restoring_damping, sqp_parameters.least_penalty * step->level);
}
