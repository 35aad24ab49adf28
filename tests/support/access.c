#include "tests/support/access.h"

#include <criterion/criterion.h>
#include <sys/stat.h>
#include <unistd.h>

#include "protocol/transport/keys.h"
#include "tests/support/files.h"

const char *public_key(const char *name)
{
    struct error error;
    const char *path = scratch_path(text("%s.key", name));
    if (access(path, F_OK) != 0)
        cr_assert(keys_generate(scratch_path(name), &error), "%s", error.text);
    return path;
}

const char *secret_key(const char *name)
{
    return text("%s_secret", public_key(name));
}

const char *authorize(const char *name, const char *place)
{
    mkdir(scratch_path("authorized"), 0700);
    mkdir(scratch_path("authorized/operators"), 0700);
    scratch_write(text("authorized/%s.key", place), file_content(public_key(name)));
    return scratch_path("authorized");
}

void unauthorize(const char *place)
{
    cr_assert_eq(unlink(scratch_path(text("authorized/%s.key", place))), 0);
}
