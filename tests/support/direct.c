#include "tests/support/direct.h"

#include <stdlib.h>

#include "common/memory.h"
#include "worker/solver/solver.h"

static bool ask(struct direct *direct, size_t party, struct request *request, struct reply *reply)
{
    const struct member *member = &direct->study->members[party];
    request->names = memory_array(member->name_count, sizeof(char *));
    for (; request->name_count < member->name_count; request->name_count++)
        request->names[request->name_count] = string_copy(member->names[request->name_count]);
    request->start = direct->start;
    buffer_append(&request->state, direct->states[party].data, direct->states[party].size);
    solver_answer(direct->disciplines[party], direct->models[party], request, reply);
    request_clear(request);
    return reply->status == REPLY_DONE || reply->status == REPLY_POINT_FAILED ||
           error_set(&direct->error, "%s: %s", member->name, reply->message);
}

static void destroy_replies(struct reply *replies, size_t count)
{
    for (size_t party = 0; party < count; party++)
        reply_clear(&replies[party]);
    free(replies);
}

static bool open_member(struct direct *direct, const char *study_path, size_t party)
{
    const struct member *member = &direct->study->members[party];
    struct discipline *discipline =
        discipline_load(member->path ? member->path : study_path, member->name, &direct->error);
    direct->disciplines[party] = discipline;
    if (!discipline)
        return false;
    if (!discipline->states_share)
        discipline->grants = GRANT_DESIGN | GRANT_SENSITIVITIES;
    direct->models[party] = model_create(discipline, NULL, &direct->error);
    return direct->models[party] != NULL;
}

bool direct_open(struct direct *direct, const char *study_path)
{
    *direct = (struct direct){0};
    direct->study = study_load(study_path, &direct->error);
    if (!direct->study)
        return false;
    size_t count = direct->study->member_count;
    direct->disciplines = memory_array(count, sizeof(void *));
    direct->models = memory_array(count, sizeof(void *));
    direct->states = memory_array(count, sizeof *direct->states);
    struct reply *replies = memory_array(count, sizeof *replies);
    bool opened = true;
    for (size_t party = 0; opened && party < count; party++)
        opened = open_member(direct, study_path, party) &&
                 ask(direct, party, &(struct request){.task = TASK_DESCRIBE}, &replies[party]);
    if (opened)
        direct->problem = problem_create(direct->study, replies, &direct->error);
    destroy_replies(replies, count);
    return direct->problem != NULL;
}

void direct_clear(struct direct *direct)
{
    method_destroy(direct->method);
    problem_destroy(direct->problem);
    for (size_t party = 0; direct->study && party < direct->study->member_count; party++) {
        model_destroy(direct->models[party]);
        discipline_destroy(direct->disciplines[party]);
        buffer_clear(&direct->states[party]);
    }
    free(direct->models);
    free(direct->disciplines);
    free(direct->states);
    study_destroy(direct->study);
}

bool direct_begin(struct direct *direct, struct start start, bool warm)
{
    direct->settings = direct->study->settings;
    direct->start = start;
    direct->analyses = direct->critical_analyses = 0;
    if (!method_choose(direct->problem, &direct->settings, &direct->error))
        return false;
    struct method *earlier = direct->method;
    direct->method = method_create(direct->problem, &direct->settings, NULL, &direct->error);
    if (warm)
        method_seed(direct->method, method_progress(earlier)->link_prices,
                    method_progress(earlier)->constraint_prices);
    for (size_t party = 0; !warm && party < direct->problem->party_count; party++)
        buffer_clear(&direct->states[party]);
    method_destroy(earlier);
    return true;
}

static bool reload(struct direct *direct)
{
    struct buffer saved = {0};
    method_save(direct->method, &saved);
    method_destroy(direct->method);
    direct->method = method_create(direct->problem, &direct->settings, &saved, &direct->error);
    buffer_clear(&saved);
    return direct->method != NULL;
}

bool direct_exchange(struct direct *direct)
{
    size_t count = direct->problem->party_count, slowest = 0;
    struct reply *replies = memory_array(count, sizeof *replies);
    bool answered = true;
    for (size_t party = 0; answered && party < count; party++) {
        struct request request = {0};
        struct reply *reply = &replies[party];
        if (!method_request(direct->method, party, &request))
            continue;
        answered = ask(direct, party, &request, reply) &&
                   method_check_reply(direct->method, party, reply, &direct->error);
        direct->analyses += reply->analyses;
        slowest = reply->analyses > slowest ? reply->analyses : slowest;
        if (reply->state.size) {
            buffer_truncate(&direct->states[party], 0);
            buffer_append(&direct->states[party], reply->state.data, reply->state.size);
        }
    }
    direct->critical_analyses += slowest;
    if (answered)
        method_advance(direct->method, replies);
    destroy_replies(replies, count);
    return answered && (!direct->reload || reload(direct));
}

bool direct_ended(const struct direct *direct)
{
    const struct progress *progress = method_progress(direct->method);
    return progress->outcome != OUTCOME_NONE || progress->rounds >= direct->settings.max_rounds;
}

bool direct_solve(struct direct *direct)
{
    while (!direct_ended(direct))
        if (!direct_exchange(direct))
            return false;
    return true;
}

char *direct_design(struct direct *direct, size_t party)
{
    struct request request = {0};
    struct reply reply;
    method_finish_request(direct->method, party, &request);
    ask(direct, party, &request, &reply);
    char *design = string_copy(reply.design);
    reply_clear(&reply);
    return design;
}

const char *direct_outcome(const struct direct *direct)
{
    static const char *const words[] = {[OUTCOME_NONE] = "limit",
                                        [OUTCOME_CONVERGED] = "converged",
                                        [OUTCOME_CONSISTENT] = "consistent",
                                        [OUTCOME_INFEASIBLE] = "infeasible",
                                        [OUTCOME_LIMIT] = "limit",
                                        [OUTCOME_FAILED] = "failed"};
    return words[method_progress(direct->method)->outcome];
}
