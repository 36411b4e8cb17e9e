/* The settings of DNS over TLS and over HTTPS. Read-only once built, so any thread may read them.
 */
#pragma once

#include "dataplane/base/address.h"
#include "validator/wire/name.h"

enum {
    TLS_PORT = 853,
    HTTPS_PORT = 443,
    MAX_TICKET_KEYS = 8,
};

/* Protects session tickets (RFC 5077 4). */
struct ticket_key {
    uint8_t name[16], cipher[32], mac[32];
};

struct ticket_key_list {
    struct ticket_key items[MAX_TICKET_KEYS]; /* the first makes tickets, and any opens them */
    size_t count;
};

struct encrypted_settings {
    struct address_list listen_tls, listen_https;
    struct name_buf ddr_name; /* its size is 0 if it is not set */
    char *certificate_file, *key_file, *ticket_key_file;
    uint64_t idle_timeout;   /* seconds */
    uint64_t handshake_rate; /* a second, from one client; 0: no limit */

    /* From those files, if there is a listener. */
    struct ssl_ctx_st *context;
    int64_t certificate_expiry;         /* Unix time */
    struct ticket_key_list ticket_keys; /* if empty, the process has its own */
};

static inline bool encrypted_is_on(const struct encrypted_settings *encrypted)
{
    return encrypted->listen_tls.count > 0 || encrypted->listen_https.count > 0;
}
