#include "coordinator/method/sqp/sqp.h"

/* sqp.h says what each means. A test that is named fails without the safeguard. */
const struct sqp_parameters sqp_parameters = {
    /* Byrd, Nocedal and Waltz, "Steering exact penalty methods". */
    .least_penalty = 10,
    .most_penalty = 1e9,
    .penalty_growth = 10,
    .share_of_relief = 0.5,
    /* Levenberg and Marquardt. */
    .least_damping = 1e-10,
    .settling_damping = 1,
    .restoring_damping = 3,
    .qp_accuracy = 1e-15,
    .feasibility_accuracy = 1e-9,
    .acceptable = 1e-8,
    .promising = 0.1,
    .poor = 0.2,
    .good = 0.6,
    .excellent = 0.9,
    /* Kiwiel's bundles. sqp::kinks */
    .short_step = 3e-3,
    .failure_memory = 0.8,
    .guilty = 0.2,
    .most_watchdog = 2,
    .claim = 0.03,
    .slow_claim = 0.3,
    .far = 10,
    .slow = 0.1,
    .most_settling = 2,
    .patience = 12,
    .noisy_patience = 5,
    .stuck_rounds = 3,
    /* After Fletcher and Leyffer's restoration phase. Without it the jet takes a fifth more rounds.
     */
    .most_restorations = 3,
    .escape_spread = 0.2,
    .size_life = 100,
    .runaway = 1e20,
};
