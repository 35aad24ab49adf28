/* The likely fix for a misspelt word. */
#pragma once

#include <stddef.h>

/* Set `word`, zero the rest, and offer every known word. `best` stays NULL if none is close. */
struct spelling {
    const char *word;
    const char *best;
    size_t distance;
};

/* `known` must outlive the use of `best`. */
void spelling_offer(struct spelling *spelling, const char *known);
