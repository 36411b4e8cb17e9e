/* Signing and verifying messages with a shared key (RFC 8945). Any thread; a session belongs to
 * one.
 *
 * ldns is not used for this: it checks no signature's time, cannot follow a transfer that leaves
 * some messages unsigned, and parses each message twice into objects on the heap. */
#pragma once

#include <openssl/types.h>

#include "validator/wire/header.h"

enum {
    TSIG_MAX_SECRET = 512,
    TSIG_MAX_MAC = 64,
    TSIG_MAX_RECORD = NAME_MAX_SIZE + DNS_RECORD_FIXED_SIZE + 32 + 16 + TSIG_MAX_MAC + 6,
    TSIG_FUDGE = 300, /* seconds */
};

enum tsig_error {
    TSIG_GOOD = 0,
    TSIG_MALFORMED = RCODE_FORMERR,
    TSIG_BADSIG = 16,
    TSIG_BADKEY = 17,
    TSIG_BADTIME = 18,
    TSIG_BADTRUNC = 22,
};

struct tsig_key {
    struct name_buf name;
    unsigned algorithm; /* from tsig_algorithm_named */
    size_t secret_size; /* 0: there is no key */
    uint8_t secret[TSIG_MAX_SECRET];
};

/* As a key file has it, such as "hmac-sha256". */
bool tsig_algorithm_named(unsigned *algorithm, const char *text);

struct tsig_record {
    size_t offset; /* in its message; 0 if the message is not signed */
    struct name_buf key, algorithm;
    uint64_t time;
    uint16_t fudge, original_id, error;
    struct bytes mac, other;
};

/* False if the message is malformed, or has a TSIG record anywhere but at its end. */
bool tsig_find(struct tsig_record *record, struct bytes message);
size_t tsig_record_size(const struct tsig_record *record);
/* Appends the record as it is, and returns the message's new size. */
size_t tsig_append(uint8_t *message, size_t size, const struct tsig_record *record);

/* A request and the messages of its response, whose signatures form a chain. */
struct tsig_session {
    const struct tsig_key *key;
    EVP_MAC_CTX *mac;
    unsigned signatures; /* made or verified so far */
    bool failed;         /* OpenSSL has; then nothing verifies */
};

/* Close it even if this fails. */
bool tsig_open(struct tsig_session *session, const struct tsig_key *key);
void tsig_close(struct tsig_session *session);

/* Takes the time, fudge, error and other data from `fields`. The message needs room for
 * TSIG_MAX_RECORD more. Returns its new size, or 0. */
size_t tsig_sign(struct tsig_session *session, uint8_t *message, size_t size,
                 const struct tsig_record *fields);
/* `now` is Unix time. A truncated MAC is never good enough. */
enum tsig_error tsig_verify(struct tsig_session *session, struct bytes message,
                            const struct tsig_record *record, uint64_t now);
/* For an unsigned message within a response, which the next signature must cover. */
void tsig_cover(struct tsig_session *session, struct bytes message);
