#include "coordinator/method/verdict/tolerance.h"

#include <math.h>

static const struct {
    double feasibility, optimality; /* unless a tolerance is given */
    double zero;         /* near an optimum of zero, this share of a unit's worth is the level */
    double noise_margin; /* a gain within this many times the noise is none */
    double resolution;   /* of a QP's gain, over the objective's variation */
} parameters = {1e-6, 1e-5, 0.1, 3, 1e-13};

/* The level is the objective's magnitude, or what it varies over a size if that is less: then
 * neither a constant nor an offset can loosen the test. Both vanish at an optimum of zero. */
struct tolerances tolerances_find(const struct settings *settings,
                                  const struct block_report *survey,
                                  const struct block_report *prediction)
{
    double given = settings->tolerance, magnitude = fabs(survey->sum.objective);
    struct tolerances found = {.feasibility = given > 0 ? given : parameters.feasibility,
                               .optimality = given > 0 ? given : parameters.optimality};
    double variation =
        prediction->most.variation > 0 ? prediction->most.variation : survey->most.bare_slope;
    double error = survey->most.error;
    found.noise = parameters.noise_margin * survey->sum.objective_noise +
                  (prediction->most.is_elastic != 0 ? 0 : prediction->sum.merit_noise);
    found.phantom = error * error * variation;
    found.level = fmax(fmin(magnitude, variation),
                       parameters.zero * (survey->most.fine_slope - magnitude / found.optimality));
    found.gain =
        found.optimality * found.level + found.noise +
        fmin(parameters.resolution * variation, parameters.zero * fmax(magnitude, found.level));
    found.level = fmax(found.level, found.noise);
    /* With neither a value nor a slope, any multipliers are left over from the QP's damping. */
    if (magnitude == 0 && survey->most.bare_slope == 0) {
        found.gain = prediction->most.price;
        found.level = variation > 1e3 * found.gain ? variation : 0;
    }
    found.level = found.level > 1e-200 ? found.level : 1;
    return found;
}

double predicted_gain(const struct block_report *prediction)
{
    double change = prediction->sum.slope + prediction->sum.unmet + prediction->sum.bend / 2;
    return fmax(prediction->sum.closing - change, 0) + prediction->sum.gap_cost;
}
