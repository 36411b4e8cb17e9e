/* The fields of the records that validation reads. Each function takes RDATA that rdata_unpack
 * has checked as that type, and returns a view into it. None reads outside the RDATA, whatever it
 * holds. Any thread. */
#pragma once

#include "validator/wire/rdata.h"

struct bytes {
    const uint8_t *data;
    size_t size;
};

static inline bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

enum {
    RRSIG_FIXED_SIZE = 18,    /* the fields before the signer */
    INCEPTION_ALLOWANCE = 60, /* seconds */
};

struct rrsig {
    uint16_t covered, key_tag;
    uint8_t algorithm, labels;
    uint32_t original_ttl, expiration, inception;
    struct name signer;
    struct bytes signed_fields; /* all but the signature, in canonical form */
    struct bytes signature;
};

/* A server that signs as it answers may have a clock a little ahead of ours. Times compare as
 * serial numbers (RFC 4034 3.1.5). */
static inline bool rrsig_is_premature(const struct rrsig *rrsig, uint32_t now)
{
    return (int32_t)(now + INCEPTION_ALLOWANCE - rrsig->inception) < 0;
}

static inline bool rrsig_has_expired(const struct rrsig *rrsig, uint32_t now)
{
    return (int32_t)(rrsig->expiration - now) < 0;
}

enum dnskey_flag {
    DNSKEY_ZONE = 0x0100,
    DNSKEY_REVOKE = 0x0080,
};

struct dnskey {
    uint16_t flags;
    uint8_t protocol, algorithm;
    struct bytes material;
};

struct ds {
    uint16_t key_tag;
    uint8_t algorithm, digest_type;
    struct bytes digest;
};

struct nsec3 {
    uint8_t hash_algorithm, flags;
    uint16_t iterations;
    struct bytes salt, next, types;
};

struct rrsig rrsig_of(const struct rdata *rdata);
struct dnskey dnskey_of(const struct rdata *rdata);
struct ds ds_of(const struct rdata *rdata);
struct nsec3 nsec3_of(const struct rdata *rdata);
struct name nsec_next(const struct rdata *rdata, struct name_buf *buf);
struct bytes nsec_types(const struct rdata *rdata);
/* Of a CNAME or DNAME. */
struct name alias_target(const struct rdata *rdata);
uint32_t soa_minimum(const struct rdata *rdata);

/* RFC 4034 appendix B. */
uint16_t dnskey_tag(const struct rdata *rdata);
/* Whether the key may vouch for a zone's data: RFC 4034 2.1, RFC 5011 2.1. */
bool dnskey_signs_zone(struct dnskey key);

/* Type bit maps, RFC 4034 4.1.2. */
bool types_well_formed(struct bytes types);
bool types_have(struct bytes types, uint16_t type);
unsigned types_count(struct bytes types);
