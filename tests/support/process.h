/* Real processes for tests. Any that still run are killed when the test ends. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct process {
    pid_t pid;
    const char *out_path, *err_path;
    /* After process_wait: */
    int status; /* the exit status, or 128 + the signal */
    const char *out, *err;
};

/* `arguments` ends with NULL. The programs of this build come first on the PATH. */
struct process process_start(const char *const *arguments);

/* Fails the test if the process has not ended after `seconds`. */
void process_wait(struct process *process, double seconds);
/* Sends the signal, and waits. */
void process_stop(struct process *process, int signal);
struct process process_run(const char *const *arguments);

/* Fails the test unless the file comes to hold `wanted` within `seconds`. */
void await_text(const char *path, const char *wanted, double seconds);

#define START(...) process_start((const char *const[]){__VA_ARGS__, NULL})
#define RUN(...) process_run((const char *const[]){__VA_ARGS__, NULL})

#define assert_contains(whole, part) \
    cr_assert_not_null(strstr(whole, part), "expected \"%s\" in:\n%s", part, whole)
