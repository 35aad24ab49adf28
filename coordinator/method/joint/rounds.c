/* The rounds in which the blocks' models are evaluated, and the requests of all exchanges. */
#include <math.h>
#include <stdlib.h>

#include "coordinator/method/joint/state.h"

void joint_begin_round(struct joint *joint, enum block_op op, union block_order order)
{
    joint->round->op = op;
    joint->round->order = order;
    for (size_t d = 0; d < joint->disciplines; d++)
        if (!joint->blocks[d])
            remote_add_call(&joint->remotes[d], op, &order, NULL, 0);
}

static bool ask_held(const struct joint *joint, size_t d, struct linearize_request *request)
{
    bool one_by_one = !joint->problem->disciplines[d].takes_probes;
    return block_request(joint->blocks[d], joint->round->op, one_by_one, request);
}

bool joint_request(const struct joint *joint, size_t discipline, struct request *request)
{
    const struct remote *remote = &joint->remotes[discipline];
    bool is_inner = method_is_amid_round(joint->method);
    if (joint->blocks[discipline]) {
        request->task = TASK_LINEARIZE;
        return !is_inner && ask_held(joint, discipline, &request->linearize);
    }
    size_t first = is_inner ? remote->answered : 0;
    request->task = TASK_BLOCK;
    request->block.after = first ? remote->token : 0;
    vector_assign(&request->block.calls, remote->calls.values + first, remote->calls.count - first);
    return is_inner ? remote->is_asked : remote->calls.count > 0;
}

bool joint_check_reply(const struct joint *joint, size_t discipline, const struct reply *reply,
                       struct error *error)
{
    size_t size = joint->problem->disciplines[discipline].size;
    if (joint->blocks[discipline]) {
        struct linearize_request request = {0};
        ask_held(joint, discipline, &request);
        bool fits = reply->status != REPLY_DONE || block_check(joint->blocks[discipline], &request,
                                                               size, &reply->linearization, error);
        linearize_request_clear(&request);
        return fits;
    }
    bool is_inner = method_is_amid_round(joint->method);
    if (reply->status == REPLY_DONE && reply->block.token == 0 && is_inner &&
        joint->remotes[discipline].answered)
        return true;
    size_t count = BLOCK_REPORT_SIZE +
                   (is_inner ? block_out_count(joint->op, &joint->order, size)
                             : block_out_count(joint->round->op, &joint->round->order, size));
    return (reply->status == REPLY_DONE && reply->block.token != 0 &&
            reply->block.answer.count == count) ||
           error_set(error, "its block's answer lacks a token, or does not have %zu numbers",
                     count);
}

void joint_finish_request(const struct joint *joint, size_t discipline, struct request *request)
{
    struct block *block = joint->blocks[discipline];
    if (!block) {
        const struct vector *calls = &joint->remotes[discipline].calls;
        request->finish.from_block = true;
        vector_assign(&request->block.calls, calls->values, calls->count);
    } else if (block_sample(block)->outputs.count) {
        vector_assign(&request->finish.point, block_sample(block)->point.values,
                      block_variables(block));
        vector_assign(&request->finish.multipliers, block_multipliers(block),
                      block_constraints(block));
    }
}

/* Gives whether a worker that takes its probes one by one has more to do. */
static bool take_replies(struct joint *joint, const struct reply *replies)
{
    enum block_op op = joint->round->op;
    bool has_more = false;
    for (size_t d = 0; d < joint->disciplines; d++) {
        const struct reply *reply = &replies[d];
        struct linearize_request request = {0};
        if (!joint->blocks[d] && joint->remotes[d].calls.count) {
            vector_clear(&joint->remotes[d].calls);
            remote_take_answer(&joint->remotes[d], reply);
        } else if (joint->blocks[d] && ask_held(joint, d, &request)) {
            block_receive(joint->blocks[d], op,
                          reply->status == REPLY_DONE ? &reply->linearization : NULL,
                          reply->objective, &reply->values, reply->derivative_error);
            linearize_request_clear(&request);
            has_more |= op != BLOCK_COMPARE && ask_held(joint, d, &request);
        }
        linearize_request_clear(&request);
    }
    return has_more;
}

static void evaluate_tied(struct joint *joint, enum block_op op, const double *answered)
{
    size_t size = joint->problem->size, width = block_out_count(op, &joint->round->order, 1);
    double *values = numbers_create(size);
    for (size_t s = 0; s < (op == BLOCK_APPRAISE ? BLOCK_PROBES : 1); s++) {
        for (size_t i = 0; i < size; i++)
            values[i] = answered[i * width + s];
        tied_evaluate(joint, joint->links, op, values);
        tied_evaluate(joint, joint->formulas, op, values);
    }
    free(values);
}

bool joint_receive(struct joint *joint, const struct reply *replies, struct block_report *report)
{
    if (replies && take_replies(joint, replies))
        return false;
    if (joint->remote_count) {
        joint_store(joint);
        method_hold_checkpoint(joint->method);
    }
    enum block_op op = joint->round->op;
    union block_order order = joint->round->order;
    double *answered = numbers_create(block_out_count(op, &order, joint->problem->size));
    *report = (struct block_report){0};
    calls_disciplines(joint, op, order, NULL, true, answered, report);
    if (op == BLOCK_FIT) {
        tied_measure_curvature(joint, order.bend.both_sides != 0);
        report->most.cuts = fmax(report->most.cuts, joint->reports[joint->formulas].most.cuts);
        report->most.is_sampled =
            fmax(report->most.is_sampled, joint->reports[joint->formulas].most.is_sampled);
    } else {
        evaluate_tied(joint, op, answered);
        calls_tied(joint, op, order, NULL, report);
    }
    if (op == BLOCK_COMPARE)
        joint->round->has_measured = report->most.measured;
    free(answered);
    return true;
}
