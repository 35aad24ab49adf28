#include "worker/session/final_design.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/base/decode.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/tree.h"
#include "common/json/json.h"

enum { DESIGN_FORMAT = 1 };

static void log_values(const cJSON *design, const char *group, enum log_level level)
{
    const cJSON *variable;
    cJSON_ArrayForEach (variable, json_find(design, group)) {
        const char *units =
            cJSON_GetStringValue(json_find(json_find(design, "units"), variable->string));
        char *value = json_text(variable);
        log_write(level, "  %s = %s%s%s", variable->string, value, units ? " " : "",
                  units ? units : "");
        free(value);
    }
}

static void print_file(const char *discipline, const struct message *task, const cJSON *design,
                       struct buffer *text)
{
    const cJSON *part;
    cJSON *file = json_object();
    json_add_number(file, "format", DESIGN_FORMAT);
    json_add_string(file, "discipline", discipline);
    json_add_string(file, "study", task->study);
    json_add_number(file, "run", (double)task->run);
    if (task->request.finish.case_number)
        json_add_number(file, "case", (double)task->request.finish.case_number);
    json_add_number(file, "submitted", task->request.finish.submitted);
    json_add_string(file, "status", task->request.finish.status);
    cJSON_ArrayForEach (part, design) {
        json_add(file, part->string, json_copy(part));
    }
    json_print_indented(file, text);
    json_destroy(file);
}

static cJSON *read_file(const char *path)
{
    struct error ignored;
    struct buffer text = {0};
    cJSON *file =
        file_read(path, &text, &ignored) ? json_parse_own(text.data, text.size, &ignored) : NULL;
    buffer_clear(&text);
    return file;
}

static bool holds_another_run(const char *path, double submitted)
{
    cJSON *file = read_file(path);
    bool is_same = file && cJSON_GetNumberValue(json_find(file, "submitted")) == submitted;
    json_destroy(file);
    return !is_same && tree_is_file(path);
}

/* Each store counts its runs from 1, so a name may be taken. The caller frees the path. */
static char *choose_path(const char *state_directory, const char *discipline,
                         const struct message *task)
{
    struct buffer name = {0};
    buffer_format(&name, "%s/designs/%s-run-%zu", state_directory, discipline, task->run);
    if (task->request.finish.case_number)
        buffer_format(&name, "-case-%zu", task->request.finish.case_number);
    char *stem = name.data;
    char *path = string_format("%s.json", stem);
    for (size_t turn = 2; holds_another_run(path, task->request.finish.submitted); turn++) {
        free(path);
        path = string_format("%s.%zu.json", stem, turn);
    }
    free(stem);
    return path;
}

static bool write_design(const char *state_directory, const char *discipline,
                         const struct message *task, const cJSON *design)
{
    struct error error;
    struct buffer text = {0};
    char *path = choose_path(state_directory, discipline, task);
    print_file(discipline, task, design, &text);
    bool done = tree_replace(path, text.data, text.size, &error);
    if (done)
        log_info("run %zu: the design is in %s", task->run, path);
    else
        log_warning("cannot keep the final design: %s", error.text);
    buffer_clear(&text);
    free(path);
    return done;
}

void final_design_keep(const char *state_directory, const char *discipline,
                       const struct message *task, const char *design)
{
    struct error error;
    cJSON *tree = json_parse_own(design, strlen(design), &error);
    if (!tree) {
        log_warning("run %zu: cannot keep the final design: %s", task->run, error.text);
        return;
    }
    bool only_logged = state_directory && !write_design(state_directory, discipline, task, tree);
    enum log_level level = only_logged ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO;
    const char *status = task->request.finish.status;
    char which[32] = "";
    if (task->request.finish.case_number)
        snprintf(which, sizeof which, "case %zu of ", task->request.finish.case_number);
    log_write(level, "%srun %zu has ended (%s); the design of %s:", which, task->run,
              status ? status : "no status", discipline);
    log_values(tree, "inputs", level);
    log_values(tree, "outputs", level);
    json_destroy(tree);
}

/* Whether it is named as choose_path names them. */
static bool has_given_name(const char *name, const char *discipline)
{
    char *stem = string_format("%s-run-", discipline);
    const char *rest = strncmp(name, stem, strlen(stem)) == 0 ? name + strlen(stem) : "";
    free(stem);
    rest += strspn(rest, "0123456789");
    if (strncmp(rest, "-case-", strlen("-case-")) == 0)
        rest += strlen("-case-");
    return strcmp(rest + strspn(rest, "0123456789."), "json") == 0;
}

static bool is_old_design(const char *path, const char *discipline, double seconds)
{
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        difftime(time(NULL), status.st_mtime) <= seconds)
        return false;
    cJSON *file = read_file(path);
    const char *owner = cJSON_GetStringValue(json_find(file, "discipline"));
    bool is_design = owner && strcmp(owner, discipline) == 0;
    json_destroy(file);
    return is_design;
}

void final_design_prune(const char *state_directory, const char *discipline, double seconds)
{
    struct error ignored; /* there may be no designs yet */
    struct words names = {0};
    char *folder = tree_join(state_directory, "designs");
    tree_list(folder, &names, &ignored);
    for (size_t i = 0; i < names.count; i++) {
        char *path = tree_join(folder, names.items[i]);
        if (has_given_name(names.items[i], discipline) &&
            is_old_design(path, discipline, seconds)) {
            if (unlink(path) == 0)
                log_info("deleted %s, which was older than --keep-designs", path);
            else if (errno != ENOENT)
                log_warning("cannot delete %s: %s", path, strerror(errno));
        }
        free(path);
    }
    words_clear(&names);
    free(folder);
}
