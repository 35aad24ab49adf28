/* Paths and scratch files for tests. Each test is a process of its own, so returned strings are
 * simply kept until it exits, and the scratch folder is removed then. */
#pragma once

/* A formatted string. */
const char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));

const char *source_path(const char *relative);
const char *build_path(const char *relative);
const char *scratch_path(const char *relative);

/* Writes a file in the scratch folder and returns its path. */
const char *scratch_write(const char *relative, const char *content);
/* The same with every ' turned into ", which keeps JSON in C readable. */
const char *scratch_json(const char *relative, const char *content);

/* The whole file; "" if there is none. */
const char *file_content(const char *path);
