/* What entente-worker does without a coordinator, on behalf of `entente` or of another worker. */
#pragma once

#include <stdbool.h>

/* Whether a first argument names one of these modes. */
bool local_wanted(const char *word);

/* `words` begins with the mode's name. Opens the log, and returns the exit status. */
int local_main(int count, char *const *words);
