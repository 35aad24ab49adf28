#pragma once
#include <stdlib.h>
#define TUNE(name, value) __extension__({ static double v_ = -1e300; if (v_ == -1e300) v_ = getenv(name) ? strtod(getenv(name), NULL) : (value); v_; })
