/* Units of measure, through UDUNITS-2. */
#pragma once

#include <stdbool.h>

#include "common/error.h"

/* to = factor * from + shift */
struct conversion {
    double factor, shift;
};

bool units_check(const char *units, struct error *error);

/* NULL on either side, or the same text on both, converts as is. */
bool units_conversion(const char *from, const char *to, struct conversion *conversion,
                      struct error *error);
