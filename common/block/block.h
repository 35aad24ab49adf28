/* One discipline's share of the whole nonlinear program: its point, derivatives, curvature, trust
 * region and multipliers.
 *
 * The SQP method and the judge work on blocks through block_call alone. A call takes and gives a
 * fixed number of scalars, and a fixed number for each named quantity, so the block may as well
 * stay on its team's host. The links and the system-wide formulas are blocks too. Their variables
 * are "tied" to the quantities: a call hands them what the disciplines have just answered. */
#pragma once

#include "common/base/error.h"
#include "common/block/linearization.h"
#include "common/qp/qp.h"

enum { BLOCK_VERSION = 1, BLOCK_PROBES = 13, BLOCK_ORDER_SIZE = 8 };

/* The numbers stand on the wire and in the store: add only at the end. "In" and "out" are the
 * numbers for each quantity. */
enum block_op {
    /* What to evaluate in the next round, and what to make of it. */
    BLOCK_AIM,
    BLOCK_COMPARE,  /* evaluates the aim. Out: as BLOCK_SURVEY, there */
    BLOCK_PROPOSE,  /* adds a probe along the step */
    BLOCK_APPRAISE, /* evaluates those. Out: its value at each of BLOCK_PROBES */
    BLOCK_BEND,     /* chooses probes for the curvature */
    BLOCK_FIT,      /* evaluates those */
    /* The step. */
    BLOCK_SURVEY,  /* out: its value, size, noise, and 1 if the size is a mere guess */
    BLOCK_RESIZE,  /* in: the size that an input is to take, or 0 */
    BLOCK_MODEL,   /* in: its price. Out: how far it can move */
    BLOCK_QP,      /* in and out as in qp.h */
    BLOCK_PREDICT, /* out: its move */
    /* After a comparison. */
    BLOCK_LEARN,
    BLOCK_LIMIT,
    BLOCK_RETREAT,
    BLOCK_ADOPT,
    BLOCK_WATCH,
    BLOCK_FORGET,
    BLOCK_CLEAR, /* of an earlier run's */
    BLOCK_OPS,
};

static inline bool block_op_evaluates(enum block_op op)
{
    return op == BLOCK_COMPARE || op == BLOCK_APPRAISE || op == BLOCK_FIT;
}

enum { SURVEY_VALUE, SURVEY_SIZE, SURVEY_NOISE, SURVEY_GUESSED, SURVEY_WIDTH };

/* Which QP to build. */
enum model_kind {
    MODEL_STEP,        /* within the trust region */
    MODEL_FEASIBILITY, /* the same without the objective */
    MODEL_RESTORATION, /* the shortest step that puts neglected rows first */
    MODEL_ESCAPE,      /* a longer one, that puts all violated rows first */
    MODEL_NEAR,        /* for the judge: within a part of each size */
    MODEL_FAR,         /* as far as each variable must go to matter */
    MODEL_PUSHED,      /* with a random push, to leave a saddle */
    MODEL_LOOSE,       /* the same without curvature, to show what can move at all */
    MODEL_CLOSING,     /* the shortest step that meets the rows */
};

enum watchdog { WATCHDOG_START, WATCHDOG_STOP, WATCHDOG_RETURN };

/* Doubles alone, since they travel as a list. */
union block_order {
    double scalars[BLOCK_ORDER_SIZE];
    struct {
        double share; /* of the step; or else the probe with this number, from 1 */
        double probe;
        double spread, seed; /* of random moves, in sizes */
        double stays;        /* go to wherever the model's design stands */
        double measure, precise, audit;
    } aim;
    struct {
        double share;
    } propose;
    struct {
        double level;
        double relief;  /* above 0: appraise by the violation, less this share of it */
        double hopeful; /* from the probe with this number on, rows cost only their first order */
    } appraise;
    struct {
        double both_sides;
        double follows_step; /* only the variables that it moves, and first along it */
    } bend;
    struct {
        double kind, level, penalty;
        double damping; /* the cost of a move by a size */
        double relief;  /* above 0: no objective, and only this share of a violation counts */
        double seed;    /* of a push */
    } model;
    struct qp_order qp;
    struct {
        double length; /* from qp_solve */
    } predict;
    struct {
        double is_kinked, is_taken;
    } learn;
    struct {
        double shrinkage; /* or 0 to grow */
    } limit;
    struct {
        double shrinkage, all;
        double suspects; /* from 1 on: picks the half of the variables that is held back */
    } retreat;
    struct {
        double action, shrinkage;
    } watch;
    struct {
        double curvature, multipliers, keeps_limits;
        double sets_aside, takes_back; /* the secants from steps: for a trial; for a later case */
    } forget;
};

/* A call fills some of these, and leaves the rest zero. */
struct block_report {
    struct {
        double objective, objective_noise;
        double violation;   /* of all rows, each over its scale; after BLOCK_PREDICT, at the step */
        double slope, bend; /* of the objective along the step */
        double relief;      /* of the merit's weighted violation */
        double closing;     /* the multipliers times the violations */
        double gap_cost;    /* the same in magnitude, beyond the noise */
        double unmet;       /* the multipliers times what an inexact QP leaves of the rows */
        double gain, gain_on_fallback, merit_noise, correction;
        double costs[BLOCK_PROBES];
    } sum;
    struct {
        double failed, measured;
        double violation; /* of one row beyond its noise, over its scale */
        double plateau;   /* 1 if a violated row has next to no slope, and 2 if it has none */
        double error;     /* of the derivatives */
        double growth;    /* of a size since it was measured */
        double slope, bare_slope; /* the objective's over a size; the latter ignores the bounds */
        double fine_slope;        /* over a variable's magnitude, but at most one of its units */
        double variation;         /* of the objective over a size, curvature included */
        double is_elastic;        /* whether the step pays a row's penalty instead of meeting it */
        double reach; /* the largest move over its size; in a comparison, where slopes changed */
        double price; /* the largest multiplier times its row's scale */
        double is_sampled; /* whether the curvature has fewer probes than variables */
        double neglect, cuts, is_concave;
    } most;
    struct qp_terms terms;
    struct qp_report qp;
};

enum { BLOCK_REPORT_SIZE = sizeof(struct block_report) / sizeof(double) };

enum block_role {
    BLOCK_HELD,  /* a discipline whose derivatives the coordinator holds */
    BLOCK_APART, /* one that solves its own part of each QP */
    BLOCK_TIED,
};

struct block;

struct block *block_create(enum block_role role);
void block_destroy(struct block *block);

/* All that lasts from one round to the next. Unpacking is for a new block, and leaves it new if the
 * numbers do not fit. */
void block_pack(struct block *block, struct vector *numbers);
bool block_unpack(struct block *block, const double *numbers, size_t count);

/* Whether it has that many quantities, or no shape yet. */
bool block_fits(const struct block *block, size_t quantities);
size_t block_in_count(enum block_op op, size_t quantities);
size_t block_out_count(enum block_op op, const union block_order *order, size_t quantities);

/* False for a call out of turn. A tied block's `in` is the disciplines' `out` for its variables. */
bool block_call(struct block *block, enum block_op op, const union block_order *order,
                const double *in, struct block_report *report, double *out);

/* Before a call that evaluates: fills what the model is to do, and says whether there is any. */
bool block_request(const struct block *block, enum block_op op, bool one_by_one,
                   struct linearize_request *request);
/* Whether a reply to that is whole, finite and of the block's sizes. */
bool block_check(const struct block *block, const struct linearize_request *request,
                 size_t quantities, const struct linearization *reply, struct error *error);
/* Takes the checked reply, or NULL if the point failed. */
void block_receive(struct block *block, enum block_op op, const struct linearization *reply,
                   double objective, const struct vector *quantities, double error);

/* For a block in the coordinator: its QP after BLOCK_MODEL, with room for the solution that
 * BLOCK_PREDICT is to take. Its first `block_variables` columns are its variables. */
const struct qp *block_qp(struct block *block, double **step, double **multipliers);
size_t block_variables(const struct block *block);

/* The present point, which is empty at first. For each constraint there is also its multiplier, and
 * its violation beyond the noise, over its scale. */
const struct sample *block_sample(const struct block *block);
size_t block_constraints(const struct block *block);
double *block_multipliers(struct block *block);
double block_violation(const struct block *block, size_t constraint);
double block_scale(const struct block *block, size_t constraint);
