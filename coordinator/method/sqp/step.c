#include <math.h>

#include "coordinator/method/sqp/sqp.h"

/* Equation 1. */
static double level(const struct step *step, const struct block_report *survey)
{
    double slope = step->level > 0 ? survey->most.slope : survey->most.bare_slope;
    if (slope > 0)
        return fmax(slope, sqp_parameters.level_fall * step->level);
    return step->level > 0 ? step->level : 1;
}

/* Equations 2, 3 and 5. */
static struct block_report subproblem(struct joint *joint, union block_order order,
                                      enum model_kind kind, double penalty, bool is_trusted)
{
    order.model.kind = kind;
    order.model.penalty = penalty;
    if (kind == MODEL_FEASIBILITY)
        order.model.damping = order.model.least_damping = 0;
    struct qp_options options = {
        .accuracy = kind == MODEL_FEASIBILITY ? sqp_parameters.feasibility_accuracy
                                              : sqp_parameters.qp_accuracy,
        .leaves_rest = is_trusted,
        .gain = kind == MODEL_STEP ? order.model.damping / sqp_parameters.damping : 0};
    return joint_solve(joint, order, options);
}

/* Equation 4, after Byrd, Nocedal and Waltz: the penalty rises until the step does its share for
 * feasibility. */
static struct block_report steer(struct joint *joint, union block_order order, double now,
                                 struct step *step)
{
    const double share = sqp_parameters.share_of_relief;
    /* What curvature added since the last step is no measure of what the rows resist. */
    double before = step->elastic != 0 ? fmin(now, step->left) : now;
    bool is_trusted = step->is_trusted != 0;
    struct block_report report = subproblem(joint, order, MODEL_STEP, step->penalty, is_trusted);
    if (report.most.is_elastic == 0 || report.sum.violation <= (1 - share) * before)
        return report;
    double best = subproblem(joint, order, MODEL_FEASIBILITY, 1, false).sum.violation;
    double wanted =
        best +
        fmax((1 - share) * (before - best), sqp_parameters.least_slack * fmax(now - best, 0)) +
        1e-9 * now;
    while (report.most.is_elastic != 0 && report.sum.violation > wanted &&
           step->penalty < sqp_parameters.most_penalty * step->level) {
        step->penalty *= sqp_parameters.penalty_growth;
        report = subproblem(joint, order, MODEL_STEP, step->penalty, is_trusted);
    }
    return report;
}

/* Equation 8. */
static double predicted_reduction(const struct block_report *report)
{
    return report->sum.relief - report->sum.slope - fmax(report->sum.bend, 0) / 2;
}

struct block_report step_plan(struct joint *joint, const struct block_report *survey,
                              struct step *step, size_t disciplines)
{
    const struct sqp_parameters *p = &sqp_parameters;
    bool is_first = step->predicted == 0;
    step->level = level(step, survey);
    if (step->elastic == 0)
        step->penalty = p->penalty_growth * survey->most.price;
    step->penalty =
        number_clamp(step->penalty, p->least_penalty * step->level, p->most_penalty * step->level);
    union block_order order = {
        .model = {.level = step->level,
                  .damping = p->damping * step->predicted / (double)disciplines,
                  .least_damping = step->level * (is_first * p->first_damping +
                                                  fmax(p->least_damping, survey->most.error)),
                  .widest = is_first || step->elastic != 0
                                ? 1e100
                                : fmax(p->most_over_last_step * step->reach, p->least_box)}};
    double before = survey->sum.violation;
    struct block_report report = steer(joint, order, before, step);
    step->left = report.sum.violation;
    step->elastic = report.most.is_elastic;
    step->last_relief = step->relief;
    step->relief = before > 0 ? 1 - report.sum.violation / before : 1;
    step->predicted = fmax(predicted_reduction(&report), 1e-30 * step->level);
    step->reach = report.most.reach;
    return report;
}

void step_settle(struct joint *joint, struct step *step)
{
    const struct sqp_parameters *p = &sqp_parameters;
    union block_order order = {.model = {.level = step->level,
                                         .least_damping = p->settling_damping * step->level,
                                         .widest = 1e100}};
    struct block_report report = subproblem(joint, order, MODEL_STEP, step->penalty, false);
    step->predicted = fmax(predicted_reduction(&report), 1e-30 * step->level);
    step->reach = report.most.reach;
}

void step_restore(struct joint *joint, const struct step *step, double radius)
{
    union block_order order = {
        .model = {.level = step->level, .least_damping = 3 * step->level, .widest = radius}};
    subproblem(joint, order, MODEL_RESTORATION, sqp_parameters.least_penalty * step->level, false);
}
