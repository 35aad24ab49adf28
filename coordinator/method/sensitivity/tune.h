#pragma once
#include <stdio.h>
#include <stdlib.h>
#define TUNE(name, value) ({ static double v_; static int s_; if (!s_) { s_ = 1; v_ = getenv(#name) ? atof(getenv(#name)) : (value); } v_; })
#define TRACE(...) do { if (TUNE(TR, 0)) fprintf(stderr, __VA_ARGS__); } while (0)
