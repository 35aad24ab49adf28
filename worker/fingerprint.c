#include "worker/fingerprint.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/tree.h"

enum { DIGEST_SIZE = (FINGERPRINT_TEXT_SIZE - 1) / 2 };

/* Each part is digested alone and then chained, so that no byte can move to a neighbour unseen. */
struct fingerprint {
    unsigned char digest[DIGEST_SIZE];
};

struct fingerprint *fingerprint_create(void)
{
    return memory_array(1, sizeof(struct fingerprint));
}

void fingerprint_destroy(struct fingerprint *fingerprint)
{
    free(fingerprint);
}

static void begin_part(const struct fingerprint *fingerprint, crypto_generichash_state *state)
{
    crypto_generichash_init(state, fingerprint->digest, DIGEST_SIZE, DIGEST_SIZE);
}

void fingerprint_add_text(struct fingerprint *fingerprint, const char *text)
{
    crypto_generichash_state state;
    begin_part(fingerprint, &state);
    crypto_generichash_update(&state, (const unsigned char *)text, strlen(text));
    crypto_generichash_final(&state, fingerprint->digest, DIGEST_SIZE);
}

static bool add_file(struct fingerprint *fingerprint, const char *path, struct error *error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return error_set(error, "cannot read %s: %s", path, strerror(errno));
    crypto_generichash_state state;
    begin_part(fingerprint, &state);
    unsigned char block[16384];
    ssize_t size;
    while ((size = read(file, block, sizeof block)) > 0)
        crypto_generichash_update(&state, block, (size_t)size);
    if (size < 0)
        error_set(error, "cannot read %s: %s", path, strerror(errno));
    close(file);
    crypto_generichash_final(&state, fingerprint->digest, DIGEST_SIZE);
    return size == 0;
}

bool fingerprint_add_path(struct fingerprint *fingerprint, const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return error_set(error, "cannot read %s: %s", path, strerror(errno));
    if (!S_ISDIR(status.st_mode))
        return !S_ISREG(status.st_mode) || add_file(fingerprint, path, error);
    struct words names = {0};
    bool ok = tree_list(path, &names, error);
    for (size_t i = 0; ok && i < names.count; i++) {
        if (strcmp(names.items[i], "__pycache__") == 0)
            continue;
        char *inner = string_format("%s/%s", path, names.items[i]);
        fingerprint_add_text(fingerprint, names.items[i]);
        ok = fingerprint_add_path(fingerprint, inner, error);
        free(inner);
    }
    words_clear(&names);
    return ok;
}

void fingerprint_finish(struct fingerprint *fingerprint, char text[FINGERPRINT_TEXT_SIZE])
{
    sodium_bin2hex(text, FINGERPRINT_TEXT_SIZE, fingerprint->digest, DIGEST_SIZE);
}
