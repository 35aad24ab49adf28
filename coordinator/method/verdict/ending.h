/* The outcomes other than `converged`, with their messages. A cause is named only if it was seen.
 */
#pragma once

#include "coordinator/method/joint/joint.h"

enum cause {
    CAUSE_UNSEEN,
    CAUSE_FAILURES,
    CAUSE_NOISE,
    CAUSE_STILLNESS,
    CAUSE_SADDLE,
    CAUSE_PLATEAU,
    CAUSE_KINK
};

/* `consistent` if it is feasible, else `limit`. `gain` is what the derivatives promise. */
void ending_unproven(struct method *method, bool is_feasible, double gain, enum cause cause);

/* After a survey, with the multipliers of the violation's own QP. */
void ending_infeasible(struct method *method, const struct joint *joint);

/* Names what a method found to be in conflict. */
void ending_conflict(struct method *method, const char *names);
