/* A block's insides, shared by the files that answer its calls. */
#pragma once

#include <math.h>

#include "common/block/block.h"

enum { BUNDLE_SAMPLES = 12, MOST_SECANTS = 48 };

extern const struct block_parameters {
    double first_radius, least_radius, most_radius; /* of the trust region, in sizes */
    double restoration_radius, escape_radius, near_radius;
    double far_radius; /* how many sizes the judge looks ahead */
    double vanishing;  /* a size, in its own units, that may be no more than a way to write zero */
    double plateau;    /* a row's change over a size, in parts of its violation, that is no slope */
    double push;       /* of the level, for a move by a size */
    double strictest;  /* in its own units: the largest size by which a violation is measured */
    double noise_margin;               /* a violation within this many times the noise is none */
    double weight_margin;              /* of a row's weight in the merit over its multiplier */
    double precedence;                 /* of a neglected row's penalty */
    double patience;                   /* steps before a row counts as neglected */
    double fading;                     /* the weight of a secant against the next newer one */
    double held;                       /* in sizes: a move that is none */
    double probe_length;               /* for curvature, with exact derivatives, in sizes */
    double probe_budget;               /* analyses for those probes */
    size_t most_history, most_entries; /* secants that are kept, and their entries in all */
} block_parameters;

struct secant {
    struct vector step;
    struct sparse changes; /* of each output's derivatives */
};

/* It says: sign * (an output - its linear model) >= slopes' * step - depth. */
struct cut {
    size_t output, slot;
    double sign, depth;
};

struct block {
    enum block_role role;
    size_t variables, quantities, outputs, equalities; /* no outputs until the first sample */

    /* By variable. */
    double *lower, *upper;
    double *origin, *scale, *guessed, *unit; /* as last measured */
    double *size;                            /* at present */
    double *radius, *safe_radius;            /* of the trust region, in sizes; the fallback's */
    double *step;
    double *stiffness; /* how fast the Lagrangian's slope changes */
    double *shake;     /* of a tied variable: its noise */

    /* By output. */
    double *multiplier; /* the Lagrangian's derivative by it */
    double *weight;     /* of a violation in the merit */
    double *output_scale;
    double *neglect, *last_neglect; /* steps in a row that did nothing for a violated inequality */

    struct {
        double is_precise; /* whether central differences are asked for */
        double is_probed;  /* all secants are from the present point */
        double is_sampled; /* they are fewer than the variables that can move */
        double is_paired;  /* the probes are on both sides */
    } kept;
    struct sample current, trial, fallback;
    struct vector measured; /* at the trial: sizes, guesses and units; or empty */
    struct linearize_request wanted;
    struct sample probes[2 * MOST_SECANTS];
    size_t probe_count;                  /* evaluated */
    struct vector proposals;             /* the last probes along steps */
    struct secant secants[MOST_SECANTS]; /* oldest first */
    size_t secant_count;
    struct secant aside[MOST_SECANTS]; /* those from before a trial */
    size_t aside_count;
    struct sample bundle[BUNDLE_SAMPLES];
    double stamps[BUNDLE_SAMPLES]; /* when each last served; 0 if it is empty */

    /* From BLOCK_MODEL to the next one. */
    struct qp qp;
    struct qp_part *part;
    struct vector solution; /* the QP's steps, then its multipliers */
    struct cut *cuts;
    struct sparse cut_slopes;
    enum model_kind kind;
};

typedef void block_answer(struct block *block, const union block_order *order, const double *in,
                          struct block_report *report, double *out);
block_answer block_aim, block_compare, block_propose, block_appraise, block_bend, block_fit,
    block_survey, block_resize, block_model, block_predict, block_learn, block_limit, block_retreat,
    block_adopt, block_watch, block_forget;

/* state.c */
void state_clear(struct block *block);
/* Of the lists by variable and by output, which begin at `lower`. */
size_t state_list_size(const struct block *block);
void state_lay_out(struct block *block, size_t variables, size_t quantities, size_t constraints);

/* survey.c */
void survey_take_sizes(struct block *block);
void survey_update_sizes(struct block *block);
double survey_noise(const struct block *block, const struct sample *sample, size_t output);
/* The largest move over its variable's size. */
double survey_reach(const struct block *block, const double *step);

/* history.c */
void history_add(struct block *block, const struct sample *other, size_t depth, bool skips_kinks);
size_t history_depth(const struct block *block);
void history_forget(struct block *block);
void history_set_aside(struct block *block);
void history_take_back(struct block *block);
void history_curvature(struct block *block, struct hessian *hessian);
/* Appends a row of `after` minus that of `before`, without the entries that a relative `error` can
 * explain. `dense` is scratch that is zero before and afterwards. */
void row_difference(const struct sparse *before, const struct sparse *after, size_t row,
                    double error, double *dense, struct sparse *to);
/* Whether slopes of this norm change by too much, over this distance, for a smooth function. */
bool is_kink(double change, double norm, double distance);

/* bundle.c */
void bundle_keep(struct block *block, const struct sample *sample);
void bundle_cut(struct block *block);
/* Fills what the cuts add to each output's linear model at the step, and notes which have served.
 */
void bundle_excess(struct block *block, const double *cut_multipliers, double *excess);

static inline size_t first_constraint(const struct block *block)
{
    return 1 + block->quantities;
}

static inline bool is_equality(const struct block *block, size_t output)
{
    return output - first_constraint(block) < block->equalities;
}

static inline double violation_of(const struct block *block, size_t output, double value)
{
    return value > 0 ? value : is_equality(block, output) ? -value : 0;
}

/* An output's linear model at the step. */
static inline double linear_value(const struct block *block, size_t output, const double *step)
{
    return block->current.outputs.values[output] +
           sparse_row_dot(&block->current.jacobian, output, step);
}

/* What must stay on one side of its origin falls by the same factor as it may rise. */
static inline double move_limit(const struct block *block, size_t j, double radius, bool down)
{
    double height = block->current.point.values[j] - block->origin[j];
    if (down && block->lower[j] > block->origin[j] && height > 0)
        return fmin(block->size[j], height) * radius / (1 + radius);
    return block->size[j] * radius;
}
