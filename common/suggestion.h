/* Finds the word that someone probably meant. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "common/error.h"

/* Set `written`, leave the rest zero, and offer each word that would have been right. */
struct suggestion {
    const char *written;
    const char *best; /* NULL while nothing is near enough */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *word);

/* Adds `; did you mean "best"?` to the error, if there is a best. Returns false. */
bool suggestion_explain(const struct suggestion *suggestion, struct error *error);
