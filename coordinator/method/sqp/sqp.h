/* Sequential quadratic programming across disciplines: the method `sensitivity`.
 *
 * step.c computes the step, acceptance.c accepts or refuses it, and sqp.c decides what comes next.
 * Equations are those of docs/sensitivity.md. The structs of doubles are stored as they are: add
 * only at their ends. */
#pragma once

#include "coordinator/method/verdict/judge.h"

extern const struct sqp_parameters {
    /* Penalties, over the level. */
    double least_penalty, most_penalty, penalty_growth;
    double share_of_relief; /* of the best that the trust region allows; a step must give it */
    double least_damping, settling_damping, restoring_damping; /* over the level too */
    double qp_accuracy, feasibility_accuracy; /* the latter's QP only shows the best relief */
    /* Of the real gain over the predicted one. */
    double acceptable, promising, poor, good;
    double short_step; /* in sizes; a poor one shorter than this is the sign of a kink */
    double failure_memory;
    double most_watchdog;          /* steps that have not yet bettered the fallback */
    double claim, slow_claim, far; /* of the judge's tolerance */
    double slow;                   /* a gain over the last one */
    double most_settling;          /* steps that only close the rows; then the judge does */
    double patience, noisy_patience, stuck_rounds;
    double crawl, standstill; /* the share of the violation that a step removes */
    double most_restorations, escape_spread;
    double size_life; /* steps after which the sizes are measured again */
    double runaway;   /* times its measured size */
} sqp_parameters;

struct step {
    double level;               /* the objective's change for a move of one variable by its size */
    double penalty;             /* the most that is paid for a row's violation by its scale */
    double elastic;             /* whether it leaves a linearized row violated */
    double predicted;           /* its gain in merit; at a fresh start, the judge's or 0 */
    double reach;               /* its largest move, over the variable's size */
    double relief, last_relief; /* the share of the violation that it removes; the last step's */
    double last_gain;           /* in the objective, that the last one promised */
};

struct acceptance {
    double watchdog;                  /* steps since the fallback */
    double fallback_predicted;        /* the gain that the first of those promised */
    double jolts;                     /* poor steps that were short */
    double is_kinked;                 /* whether the bundles are in use */
    double null_steps;                /* poor steps at a kink since the trust region last changed */
    double failures, recent_failures; /* steps in a row that failed; a fading count of them */
    double suspects;                  /* picks the variables that are held back for them */
};

/* After a survey. Gives the prediction. */
struct block_report step_plan(struct joint *joint, const struct block_report *survey,
                              struct step *step);
/* Where no more is to be gained: a short step that only closes the violations. */
void step_settle(struct joint *joint, struct step *step);
/* The shortest step that puts the neglected rows first, or if it `escapes` all that are violated.
 */
void step_restore(struct joint *joint, const struct step *step, bool escapes);

/* After a comparison: moves or stays, learns, and adjusts the trust region. */
void acceptance_judge(struct joint *joint, const struct block_report *comparison,
                      const struct step *step, struct acceptance *acceptance, size_t disciplines);
/* Goes back to the fallback, if there is one. */
bool acceptance_end_watchdog(struct joint *joint, struct acceptance *acceptance);
