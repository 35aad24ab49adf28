/* The way to each call. */
#include "common/block/state.h"

static const struct {
    block_answer *answer;
    size_t in, out; /* for each quantity */
} calls[BLOCK_OPS] = {
    [BLOCK_AIM] = {block_aim, 0, 0},
    [BLOCK_COMPARE] = {block_compare, 0, SURVEY_WIDTH},
    [BLOCK_PROPOSE] = {block_propose, 0, 0},
    [BLOCK_APPRAISE] = {block_appraise, 0, BLOCK_PROBES},
    [BLOCK_BEND] = {block_bend, 0, 0},
    [BLOCK_FIT] = {block_fit, 0, 0},
    [BLOCK_SURVEY] = {block_survey, 0, SURVEY_WIDTH},
    [BLOCK_RESIZE] = {block_resize, 1, 0},
    [BLOCK_MODEL] = {block_model, 1, 1},
    [BLOCK_QP] = {NULL, 1, 0},
    [BLOCK_PREDICT] = {block_predict, 0, 1},
    [BLOCK_LEARN] = {block_learn, 0, 0},
    [BLOCK_LIMIT] = {block_limit, 0, 0},
    [BLOCK_RETREAT] = {block_retreat, 0, 0},
    [BLOCK_ADOPT] = {block_adopt, 0, 0},
    [BLOCK_WATCH] = {block_watch, 0, 0},
    [BLOCK_FORGET] = {block_forget, 0, 0},
};

bool block_fits(const struct block *block, size_t quantities)
{
    return !block->outputs || block->quantities == quantities;
}

size_t block_in_count(enum block_op op, size_t quantities)
{
    return calls[op].in * quantities;
}

size_t block_out_count(enum block_op op, const union block_order *order, size_t quantities)
{
    return op == BLOCK_QP ? qp_response_count(order->qp.phase, quantities)
                          : calls[op].out * quantities;
}

bool block_call(struct block *block, enum block_op op, const union block_order *order,
                const double *in, struct block_report *report, double *out)
{
    *report = (struct block_report){0};
    if (op == BLOCK_CLEAR) {
        state_clear(block);
        return true;
    }
    if (op == BLOCK_QP)
        return block->part && qp_part_answer(block->part, &order->qp, in, &report->qp, out);
    if (op == BLOCK_PREDICT && block->part &&
        !qp_part_finish(block->part, order->predict.length, block->solution.values,
                        block->solution.values + block->qp.size))
        return false;
    bool needs_no_point = op == BLOCK_AIM || op == BLOCK_COMPARE || op == BLOCK_ADOPT;
    if ((!needs_no_point && !block->current.outputs.count) ||
        (op == BLOCK_PREDICT && !block->qp.gradient))
        return false;
    calls[op].answer(block, order, in, report, out);
    return true;
}
