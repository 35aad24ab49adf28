/* What is allowed in a study, but seldom meant. */
#pragma once

#include "common/study_check.h"

/* Logs a warning for each. */
void doubts_log(const struct checked_study *checked);
