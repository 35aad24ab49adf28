/* How a worker or an operator reaches the coordinator: the flags that they have in common. */
#pragma once

#include <stdbool.h>

struct dial_options {
    const char *endpoint;   /* --connect */
    const char *key;        /* --key: the own secret key's file; NULL for no encryption */
    const char *server_key; /* --server-key: the coordinator's public key's file */
    bool insecure;          /* --insecure: allow an endpoint beyond this host without keys */
};
