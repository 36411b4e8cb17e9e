/* What one link of the chain of trust has established about a name: that it is a zone with these
 * keys, that it is no zone cut, that all below it is insecure, or that the chain breaks there.
 * It is one block without pointers, so it can be copied and shared. Any thread. */
#pragma once

#include "validator/verdict/reason.h"
#include "validator/wire/rrset.h"

struct trust_link {
    uint32_t size; /* of the whole block */
    uint32_t ttl;
    uint32_t signed_until; /* when the first signature from the anchor to here expires */
    uint16_t key_count;    /* none, though secure, where there is no cut */
    uint16_t signers_size; /* 0 if the zone is signed under its own name alone */
    uint16_t blamed_tag;
    bool blames_key;
    uint8_t reason;
    uint8_t name_size, name_labels, zone_labels;
    /* A failure of the DS question settles nothing. It holds only under the zone whose keys judged
     * it, which has `parent_labels`. */
    bool unsettled : 1;
    bool may_hide_cut : 1;    /* a cut further down may yet be proved with the same keys */
    bool disputes_parent : 1; /* the response claims to be from a zone above that one */
    uint8_t parent_labels;
    uint8_t data[]; /* the name, the signer names, then the keys */
};

struct trusted_key {
    uint16_t tag;
    uint8_t algorithm;
    struct bytes material;
};

/* `verdict.zone` is at or above `name`. Of `dnskeys`, only the zone keys are kept. */
struct trust_link *trust_link_new(struct arena *arena, struct name name, struct verdict verdict,
                                  uint32_t ttl, struct rdata *const dnskeys[], size_t count);

/* The same for a zone with these signer names, of which there are at most MAX_SIGNERS. */
struct trust_link *trust_link_new_with_signers(struct arena *arena, struct name name,
                                               struct verdict verdict, uint32_t ttl,
                                               struct rdata *const dnskeys[], size_t count,
                                               const struct name signers[], size_t signer_count);

static inline struct name trust_link_name(const struct trust_link *trust)
{
    return (struct name){trust->data, trust->name_size, trust->name_labels};
}

static inline bool trust_link_is_no_cut(const struct trust_link *trust)
{
    return trust->reason == REASON_SECURE && trust->key_count == 0;
}

/* The verdict that data below inherits. It points into `trust`. */
struct verdict trust_link_verdict(const struct trust_link *trust);

/* The names under which the zone's data may be signed: its own, unless DS2 records give others.
 * A name points into `trust`. */
struct cursor trust_link_signers(const struct trust_link *trust);
bool trust_link_next_signer(struct cursor *signers, struct name *signer);
bool trust_link_has_signer(const struct trust_link *trust, struct name signer);

struct cursor trust_link_keys(const struct trust_link *trust);
bool trust_link_next_key(struct cursor *keys, struct trusted_key *key);
