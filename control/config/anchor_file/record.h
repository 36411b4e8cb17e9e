/* One DS or DNSKEY record that serves as an anchor, and what a file says about it. Control plane
 * only. */
#pragma once

#include "validator/chain/trust_policy.h"

enum {
    RECORD_MAX_SIZE = 2048,
    RECORD_MAX_TEXT = 8192,
    DNSKEY_SEP = 0x0001,
};

/* RFC 5011 4.2, and one more for the keys that are not tracked. */
enum key_state {
    KEY_STATIC,
    KEY_PENDING,
    KEY_VALID,
    KEY_MISSING,
    KEY_REVOKED,
    KEY_REMOVED,
    KEY_STATE_COUNT,
};

extern const char *const key_state_names[KEY_STATE_COUNT];

struct key_record {
    uint16_t type, size; /* the size is more than the four fixed octets */
    uint8_t data[RECORD_MAX_SIZE];
};

struct key_marks {
    enum key_state state;
    uint64_t since;                   /* of the state; 0 if it is not known */
    uint64_t valid_from, valid_until; /* 0 for no limit */
};

/* Reads the three numbers and then the digest or key, in which spaces do not count. Returns NULL,
 * or what is wrong. */
const char *record_parse(struct key_record *record, uint16_t type, const char *const numbers[3],
                         const char *data);
/* NULL if it can be an anchor, or could before it was revoked. Otherwise what is wrong. */
const char *record_check(const struct key_record *record);
/* False if the size is impossible. */
bool record_set(struct key_record *record, uint16_t type, const struct rdata *rdata);
/* A view, for the functions of records.h. */
struct rdata record_rdata(const struct key_record *record);

uint16_t record_tag(const struct key_record *record);
uint8_t record_algorithm(const struct key_record *record);
bool record_has_flag(const struct key_record *record, uint16_t flag);
/* Whether its algorithm and digest type are supported and enabled. */
bool record_is_usable(const struct key_record *record, const struct trust_policy *rules);
/* Clears the REVOKE bit, which gives the key its first tag and digest back (RFC 5011 2.1). */
void record_unrevoke(struct key_record *dnskey);

bool record_equal(const struct key_record *a, const struct key_record *b);
/* Whether `record` is this very DNSKEY, or a DS of it. */
bool record_names(const struct key_record *record, struct name zone,
                  const struct key_record *dnskey);
/* Whether the two stand for one key pair, in whatever form and with whatever flags. Two DS records
 * with different digest types can be compared only by tag. */
bool record_same_key(const struct key_record *a, const struct key_record *b, struct name zone);

/* As name_from_text, but odd characters must be escaped. One left over from a mail's quoting or a
 * diff would otherwise move an anchor to a zone that does not exist. */
bool zone_from_text(struct name_buf *zone, const char *text);
