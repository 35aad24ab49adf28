#include "coordinator/run/dossier.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "coordinator/method/method.h"
#include "protocol/message.h"

struct dossier *dossier_create(struct study *study)
{
    struct dossier *dossier = memory_array(1, sizeof *dossier);
    dossier->study = study;
    dossier->settings = study->settings;
    dossier->fingerprints = memory_array(study->member_count, sizeof(char *));
    dossier->descriptions = memory_array(study->member_count, sizeof(char *));
    return dossier;
}

void dossier_destroy(struct dossier *dossier)
{
    if (!dossier)
        return;
    for (size_t i = 0; i < dossier->study->member_count; i++) {
        free(dossier->fingerprints[i]);
        free(dossier->descriptions[i]);
    }
    free(dossier->fingerprints);
    free(dossier->descriptions);
    problem_destroy(dossier->problem);
    study_destroy(dossier->study);
    verdict_clear(&dossier->verdict);
    free(dossier->method_reason);
    free(dossier->call);
    free(dossier);
}

static struct problem *make_problem(const struct dossier *dossier, struct error *error)
{
    size_t count = dossier->study->member_count, read = 0;
    struct reply *replies = memory_array(count, sizeof *replies);
    while (read < count && reply_from_text(dossier->descriptions[read], &replies[read], error))
        read++;
    struct problem *problem = read == count ? problem_create(dossier->study, replies, error) : NULL;
    for (size_t i = 0; i < read; i++)
        reply_clear(&replies[i]);
    free(replies);
    return problem;
}

bool dossier_settle(struct dossier *dossier, struct error *error)
{
    struct problem *problem = make_problem(dossier, error);
    if (!problem || !method_choose(problem, &dossier->settings, error)) {
        problem_destroy(problem);
        return false;
    }
    dossier->problem = problem;
    if (!dossier->method_reason)
        dossier->method_reason = string_copy(error->text);
    return true;
}

void dossier_set_max_rounds(struct dossier *dossier, size_t max_rounds)
{
    struct error reason;
    dossier->settings.max_rounds = dossier->study->settings.max_rounds = max_rounds;
    if (dossier->problem)
        method_choose(dossier->problem, &dossier->settings, &reason);
}

size_t dossier_attempt_count(const struct dossier *dossier)
{
    return dossier->settings.starts ? dossier->settings.starts : 1;
}

char *dossier_study_text(const struct dossier *dossier)
{
    struct study study = *dossier->study;
    study.settings.max_rounds = 0;
    return study_print(&study);
}

char *reply_to_text(const struct reply *reply)
{
    struct buffer text = {0};
    message_encode(&(struct message){.type = MESSAGE_REPLY, .reply = *reply}, &text);
    return text.data;
}

bool reply_from_text(const char *text, struct reply *reply, struct error *error)
{
    struct message message = {0};
    if (!text)
        return error_set(error, "a worker's reply is missing");
    if (!message_decode(text, strlen(text), &message, error))
        return false;
    *reply = message.reply;
    message.reply = (struct reply){0};
    message_clear(&message);
    return true;
}

char *description_to_text(const struct reply *reply)
{
    return reply_to_text(&(struct reply){.description = reply->description});
}
