/* The text of runner.py, which the build turns into this string. */
#pragma once

extern const char python_runner[];
