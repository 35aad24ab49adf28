#include "coordinator/run/verdict.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

static const char *const status_words[] = {
    [RUN_QUEUED] = "queued",       [RUN_RUNNING] = "running",       [RUN_PAUSED] = "paused",
    [RUN_CONVERGED] = "converged", [RUN_CONSISTENT] = "consistent", [RUN_INFEASIBLE] = "infeasible",
    [RUN_LIMIT] = "limit",         [RUN_FAILED] = "failed",         [RUN_CANCELLED] = "cancelled",
};

void verdict_set(struct verdict *verdict, enum run_status status, const char *message)
{
    char *copy = string_copy(message);
    free(verdict->message);
    *verdict = (struct verdict){status, copy, false};
}

void verdict_assign(struct verdict *verdict, const struct verdict *from)
{
    verdict_set(verdict, from->status, from->message);
    verdict->is_bad_input = from->is_bad_input;
}

void verdict_clear(struct verdict *verdict)
{
    verdict_set(verdict, RUN_QUEUED, NULL);
}

void verdict_write(const struct verdict *verdict, cJSON *object)
{
    json_add_string(object, "status", run_status_text(verdict->status));
    if (verdict->message)
        json_add_string(object, "message", verdict->message);
    if (verdict->is_bad_input)
        json_add_bool(object, "bad_input", true);
}

const char *run_status_text(enum run_status status)
{
    return status_words[status];
}

enum run_status run_status_parse(const char *text)
{
    for (size_t i = 0; text && i < COUNT_OF(status_words); i++)
        if (strcmp(text, status_words[i]) == 0)
            return (enum run_status)i;
    return RUN_QUEUED;
}
