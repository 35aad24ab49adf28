/* Numbers as decimal text and back, exactly, whatever the locale. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { NUMBER_TEXT_SIZE = 32 };

/* Writes the shortest text that reads back as the same bits, and a NUL. Returns its length. */
size_t number_print(double value, char text[NUMBER_TEXT_SIZE]);

/* Reads a decimal number, such as -1.5e3, .5 or 5., from the head of the text. Returns how many
 * bytes it took: 0 if there is none. One that is too large for a double gives an infinity. */
size_t number_scan(const char *text, size_t size, double *value);

/* Whether the text is digits alone, and at most `most`. Only then is `*value` set. */
bool number_whole(const char *text, uint64_t most, uint64_t *value);

/* Reads an age such as 90d. A bare number or an "m" is refused: a wrong guess at either would
 * delete too much. */
bool number_age(const char *text, double *seconds);
#define NUMBER_AGE_FORM "a number with s, min, h, d or w, such as 90d"
