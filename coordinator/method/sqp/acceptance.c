#include <math.h>

#include "common/base/log.h"
#include "coordinator/method/sqp/sqp.h"

/* Equation 9. */
static double ratio_of(double gain, const struct block_report *comparison, const struct step *step)
{
    double noise = 2 * comparison->sum.merit_noise + 1e-15 * step->level;
    return (gain + noise) / (step->predicted + noise);
}

/* Where a parabola through the outcome is lowest, within reason. */
static double shrinkage(double ratio)
{
    return number_clamp(0.5 / (1 - ratio), ratio < -1e3 ? 0.01 : 0.3, 0.5);
}

/* Equation 10. */
static void update_trust_region(struct joint *joint, double ratio)
{
    bool is_poor = ratio < sqp_parameters.poor;
    if (is_poor || ratio > sqp_parameters.good)
        joint_tell(joint, BLOCK_LIMIT,
                   (union block_order){.limit = {is_poor ? shrinkage(ratio) : 0}});
}

/* A short step that goes wrong is the sign of a kink. From the second on, the bundles take over. */
static void learn(struct joint *joint, double reach, struct acceptance *acceptance, bool is_poor,
                  bool is_taken)
{
    if (acceptance->is_kinked == 0 && is_poor && reach < sqp_parameters.short_step &&
        ++acceptance->jolts >= 2) {
        acceptance->is_kinked = 1;
        joint_tell(joint, BLOCK_FORGET,
                   (union block_order){.forget = {.curvature = 1, .keeps_limits = 1}});
    }
    joint_tell(joint, BLOCK_LEARN, (union block_order){.learn = {acceptance->is_kinked, is_taken}});
}

static void watch(struct joint *joint, enum watchdog action, double ratio)
{
    joint_tell(joint, BLOCK_WATCH, (union block_order){.watch = {action, shrinkage(ratio)}});
}

bool acceptance_end_watchdog(struct joint *joint, struct acceptance *acceptance)
{
    bool was_on = acceptance->watchdog > 0;
    if (was_on)
        watch(joint, WATCHDOG_RETURN, 0);
    acceptance->watchdog = 0;
    return was_on;
}

static void retreat(struct joint *joint, struct acceptance *acceptance, size_t disciplines)
{
    bool in_formulas = true;
    for (size_t d = 0; d < disciplines; d++)
        in_formulas &= joint_part(joint, d)->most.failed == 0;
    acceptance->suspects += ++acceptance->failures > 1;
    bool at_edge = ++acceptance->recent_failures > 1.5 && acceptance->failures <= 3 && !in_formulas;
    joint_tell(joint, BLOCK_RETREAT,
               (union block_order){.retreat = {acceptance->failures > 3 ? 0.1 : 0.4, in_formulas,
                                               at_edge ? acceptance->suspects + 1 : 0}});
}

/* A good step along a curved constraint can raise the merit (the Maratos effect). It is taken under
 * Chamberlain, Powell, Lemaréchal and Pedersen's watchdog: the next step is its second-order
 * correction, and costs no extra round. */
void acceptance_judge(struct joint *joint, const struct block_report *comparison,
                      const struct step *step, struct acceptance *acceptance, size_t disciplines)
{
    const struct sqp_parameters *p = &sqp_parameters;
    if (comparison->most.failed != 0) {
        retreat(joint, acceptance, disciplines);
        return;
    }
    acceptance->failures = 0;
    acceptance->recent_failures *= p->failure_memory;
    double gain = comparison->sum.gain, ratio = ratio_of(gain, comparison, step);
    double hoped = ratio_of(gain + comparison->sum.correction, comparison, step);
    bool is_taken = ratio > p->acceptable || hoped > p->promising;
    log_debug("acceptance: ratio %.2g, or %.2g once corrected", ratio, hoped);
    learn(joint, comparison->most.reach > 0 ? comparison->most.reach : step->reach, acceptance,
          fmax(ratio, hoped) < p->poor && step->predicted > 200 * comparison->sum.merit_noise,
          is_taken);
    if (acceptance->watchdog == 0 && is_taken && ratio <= p->acceptable) {
        watch(joint, WATCHDOG_START, ratio);
        acceptance->fallback_predicted = step->predicted;
        acceptance->watchdog = 1;
    } else if (acceptance->watchdog > 0 &&
               comparison->sum.gain_on_fallback + 2 * comparison->sum.merit_noise >
                   p->acceptable * fmin(acceptance->fallback_predicted, step->predicted)) {
        watch(joint, WATCHDOG_STOP, 0);
        acceptance->watchdog = 0;
        is_taken = true;
    } else if (acceptance->watchdog > 0 &&
               (!is_taken || acceptance->watchdog++ >= p->most_watchdog)) {
        acceptance_end_watchdog(joint, acceptance);
        return;
    }
    /* At a kink, a poor step has taught a new cut, and the trust region may stay for a while. */
    if (acceptance->is_kinked == 0 || ratio > p->poor || ++acceptance->null_steps > 2) {
        acceptance->null_steps = 0;
        update_trust_region(joint, is_taken ? fmax(ratio, fmin(hoped, 0.5)) : ratio);
    }
    if (is_taken)
        joint_adopt(joint);
}
