#include "coordinator/method/penalty/trial.h"

#include <stdlib.h>

bool trial_begin(struct cascade *cascade, enum claim claim)
{
    if (!cascade->judge)
        return false;
    judge_begin(cascade->judge, claim, true);
    joint_store(cascade->joint);
    return true;
}

void trial_begin_at_start(struct cascade *cascade)
{
    if (cascade->method->progress.rounds == 0 && !trial_is_on(cascade))
        trial_begin(cascade, CLAIM_START);
}

bool trial_is_on(const struct cascade *cascade)
{
    return cascade->judge && judge_is_busy(cascade->judge);
}

enum verdict trial_advance(struct cascade *cascade, const struct reply *replies)
{
    struct block_report report;
    bool is_whole = joint_receive(cascade->joint, replies, &report);
    cascade->method->progress.rounds++;
    cascade->state->is_judged = 1;
    enum verdict verdict = is_whole ? judge_advance(cascade->judge, &report) : VERDICT_PENDING;
    if (verdict == VERDICT_REFUTED && cascade->state->started == 0) {
        cascade->state->is_judged = 0;
    } else if (verdict == VERDICT_REFUTED) {
        double *sizes = numbers_create(cascade->problem->size);
        joint_survey(cascade->joint, false);
        joint_sizes(cascade->joint, sizes);
        cascade_take_sizes(cascade, sizes);
        cascade->state->is_judged = cascade->state->stuck = cascade->state->passed = 0;
        free(sizes);
    }
    joint_store(cascade->joint);
    return verdict;
}

bool trial_check_reply(const struct cascade *cascade, size_t discipline, const struct reply *reply,
                       struct error *error)
{
    if (trial_is_on(cascade) || method_is_amid_round(cascade->method))
        return joint_check_reply(cascade->joint, discipline, reply, error);
    if (reply->status != REPLY_DONE)
        return error_set(error, "its analysis failed at every point that it tried");
    if (reply->scale.count && reply->scale.count != cascade->problem->disciplines[discipline].size)
        return error_set(error, "its reply has %zu scales for %zu values", reply->scale.count,
                         reply->values.count);
    if (!(reply->violation >= 0 && reply->optimality >= 0 && reply->derivative_error >= 0))
        return error_set(error, "its reply has a residual below zero");
    return true;
}

void trial_finish_request(const struct cascade *cascade, size_t discipline, struct request *request)
{
    if (cascade->state->is_judged != 0)
        joint_finish_request(cascade->joint, discipline, request);
}
