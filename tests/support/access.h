/* Keys for tests, in the scratch folder. */
#pragma once

/* Each makes the pair of that name when it is first asked for, and returns a file's path. */
const char *secret_key(const char *name);
const char *public_key(const char *name);

/* Puts the public key into the authorized folder as PLACE.key, and returns that folder. `place` is
 * a discipline's name or operators/NAME. */
const char *authorize(const char *name, const char *place);
void unauthorize(const char *place);
