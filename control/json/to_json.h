/* The values of DNS and of the validator as JSON strings and objects. Every string is printable
 * ASCII of bounded length, whatever the network sent. Any thread. */
#pragma once

#include <jansson.h>

#include "validator/chain/trust_link.h"
#include "validator/chain/trust_policy.h"

enum {
    RDATA_TEXT_SHOWN = 300, /* characters */
};

json_t *json_name(struct name name);
void json_set_number(json_t *object, const char *key, uint64_t value);
void json_set_text(json_t *object, const char *key, const char *text);

/* A mnemonic or TYPEnnn, in any case. 0 if it is neither. */
uint16_t type_named(const struct trust_policy *trust_policy, const char *text);
/* The same, but also 0 for a type that a question cannot have. */
uint16_t question_type_named(const struct trust_policy *trust_policy, const char *text);
json_t *json_rr_type(const struct trust_policy *trust_policy, uint16_t type);
json_t *json_rcode(unsigned rcode);
json_t *json_algorithm(uint8_t number);
/* In UTC, taking the 32 bits to be within 68 years of `now`. */
json_t *json_time(uint32_t time, uint64_t now);
/* Zone-file syntax; for uncommon types that of RFC 3597. */
json_t *json_rdata(uint16_t type, const struct rdata *rdata);

/* An object with "security", "reason" and "why"; and "zone" and "key_tag" where they are known. */
json_t *json_verdict(struct verdict verdict);

/* An array: the names under which a zone is signed. Empty if the link has no keys. */
json_t *json_signers(const struct trust_link *trust);
