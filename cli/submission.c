#include "cli/submission.h"

#include <stdlib.h>

#include "common/log.h"

bool submission_flag(size_t index, struct flag *flag)
{
    const struct setting *row = settings_row(index);
    if (row)
        *flag = (struct flag){.name = row->flag, .value = row->argument, .help = row->help};
    return row != NULL;
}

struct study *submission_load(const struct options *options)
{
    struct error error;
    struct study *study = study_load(options_operand(options, 0), &error);
    if (!study) {
        log_error("%s", error.text);
        return NULL;
    }
    for (size_t i = 0; settings_row(i); i++) {
        const char *flag = settings_row(i)->flag, *text = options_text(options, flag);
        if (text && !settings_set(&study->settings, flag, text, &error)) {
            options_refuse(options, "%s", error.text);
            study_destroy(study);
            return NULL;
        }
    }
    return study;
}

cJSON *submission_body(const struct study *study)
{
    char *text = study_print(study);
    cJSON *body = json_object();
    json_add_string(body, "study", text);
    free(text);
    return body;
}
