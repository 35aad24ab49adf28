/* The store's format. Every later version must open it: add a migration, and change nothing. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { SCHEMA_VERSION = 1, SCHEMA_APPLICATION = 0x456E7465 /* "Ente" */ };

extern const char schema_tables[];

/* One integer key keeps a round's commit to one page of the table, with no index beside it. */
static inline uint64_t schema_round_key(uint64_t attempt_key, size_t round)
{
    return attempt_key << 32 | round;
}
