/* The one judge of all methods. It alone says `converged` or `infeasible`.
 *
 * It sees only the design. In three rounds it measures the sizes there, measures the curvature, and
 * tries the points that then promise better. docs/verdict.md has the mathematics. */
#pragma once

#include "coordinator/method/joint/joint.h"
#include "coordinator/method/verdict/tolerance.h"

struct judge;

enum claim {
    CLAIM_OPTIMAL,
    CLAIM_STUCK, /* the method gets no further, and may well be infeasible */
    CLAIM_START, /* the start may be the answer. Unless `by_teams`, it is measured, and feasible */
};

enum verdict {
    VERDICT_PENDING,
    VERDICT_FINAL,   /* the progress has its outcome */
    VERDICT_REFUTED, /* the joint problem stands at the better point, if one was found */
};

/* It keeps all that lasts in the method's record. */
struct judge *judge_create(struct method *method, struct joint *joint);
void judge_destroy(struct judge *judge);

/* Begins a trial of the joint problem's point, or `by_teams` of wherever the teams' own optimizers
 * have left their designs. It closes small gaps itself, and `by_teams` takes short steps too. */
void judge_begin(struct judge *judge, enum claim claim, bool by_teams);
bool judge_is_busy(const struct judge *judge);
/* With each of the trial's rounds, once the joint problem has received it. */
enum verdict judge_advance(struct judge *judge, const struct block_report *report);

/* After a refutation: what the better point gained, and whether a kink was seen. */
double judge_last_gain(const struct judge *judge);
/* How much the objective varies over a size, at the design that was tried; above zero. */
double judge_variation(const struct judge *judge);
bool judge_saw_kink(const struct judge *judge);

/* Where a worker cannot take part in a trial, the method's own residuals are all that there is.
 * The result's warnings say so. */
void judge_accept_untried(struct method *method, double accuracy);
