#include "coordinator/method/sqp/sqp.h"

/* sqp.h says what each means. A test that is named fails without the safeguard; "the jet" is
 * sqp::the_jet_is_solved_from_many_starts_in_few_rounds. */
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
    /* Conn, Gould and Toint, "Trust-region methods". */
    .acceptable = 1e-8,
    .poor = 0.2,
    .good = 0.6,
    /* Chamberlain, Powell, Lemaréchal and Pedersen's watchdog.
       test_steps_along_a_curved_constraint_are_not_refused */
    .promising = 0.1,
    .most_watchdog = 2,
    /* Kiwiel's bundles. sqp::kinks */
    .short_step = 3e-3,
    /* sqp::the_search_slides_along_a_region_that_fails */
    .failure_memory = 0.8,
    .claim = 0.03,
    .slow_claim = 0.3,
    .far = 10,
    .slow = 0.1,
    .most_settling = 2, /* The jet. */
    .patience = 12,
    .noisy_patience = 5,
    .stuck_rounds = 3,
    /* After Fletcher and Leyffer's restoration phase. The jet, for restorations and the escape. */
    .crawl = 0.15,
    .standstill = 1e-4,
    .most_restorations = 3,
    .escape_spread = 0.2,
    .size_life = 100,
    .runaway = 1e20,
};
