/* Runs a method on a study in one process, for work on the methods:
 *     trial STUDY [SETTING=VALUE ...] [trace] [debug] [private] [closed]
 * with the settings of `entente run`. Prints a line for each start: its number, status, objective,
 * rounds, analyses, those on the critical path, the three residuals, exchanges, the accuracy and
 * any message.
 * `private` teams keep their derivatives, and `closed` ones give no linear responses either. */
#include <stdio.h>
#include <string.h>

#include "common/base/log.h"
#include "tests/support/direct.h"

static void print_progress(const struct direct *direct, size_t number, const char *status)
{
    const struct progress *progress = method_progress(direct->method);
    printf("%zu %s %.9g %zu %zu %zu %.2e %.2e %.2e %zu %.2e %s\n", number, status,
           progress->objective, progress->rounds, direct->analyses, direct->critical_analyses,
           progress->inconsistency, progress->violation, progress->optimality, progress->exchanges,
           progress->accuracy, progress->message.text);
    fflush(stdout);
}

static bool run_start(struct direct *direct, size_t number, bool trace)
{
    const struct settings *settings = &direct->study->settings;
    struct start start = {settings->spread, settings->whole_box, settings->seed + number};
    if (!direct_begin(direct, start, false))
        return false;
    while (!direct_ended(direct)) {
        if (!direct_exchange(direct)) {
            printf("%zu failed nan 0 0 0 0 0 0 0 0 %s\n", number, direct->error.text);
            return true;
        }
        if (trace && !method_is_amid_round(direct->method))
            print_progress(direct, number, "running");
    }
    print_progress(direct, number, direct_outcome(direct));
    return true;
}

int main(int count, char **words)
{
    struct direct direct = {.error = {"usage: trial STUDY [SETTING=VALUE ...] [trace]"}};
    bool trace = false, sound = count > 1 && direct_open(&direct, words[1]);
    for (int i = 2; sound && i < count; i++) {
        char *value = strchr(words[i], '=');
        trace |= strcmp(words[i], "trace") == 0;
        if (strcmp(words[i], "debug") == 0)
            log_open("trial", LOG_LEVEL_DEBUG);
        bool is_private = strcmp(words[i], "private") == 0;
        for (size_t d = 0; d < direct.problem->discipline_count; d++)
            if (is_private || strcmp(words[i], "closed") == 0)
                direct_share(&direct, d, GRANT_DESIGN, is_private);
        if (value) {
            *value++ = '\0';
            sound = settings_set(&direct.study->settings, words[i], value, &direct.error);
        }
    }
    for (size_t start = 0; sound && (start == 0 || start < direct.study->settings.starts); start++)
        sound = run_start(&direct, start, trace);
    if (!sound)
        fprintf(stderr, "%s\n", direct.error.text);
    direct_clear(&direct);
    return sound ? 0 : 2;
}
