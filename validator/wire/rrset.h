/* An RRset with its signatures, and the octets that a signature covers. Any thread. */
#pragma once

#include "validator/wire/records.h"

enum section {
    SECTION_ANSWER,
    SECTION_AUTHORITY,
    SECTION_ADDITIONAL,
};

struct rdata_list {
    struct rdata *first, *last;
    size_t count;
};

struct rrset {
    struct rrset *next;
    struct name owner;
    uint16_t type;
    enum section section;
    uint32_t ttl;              /* the least of its records' and signatures' */
    struct rdata_list records; /* in the order they came in */
    struct rdata_list signatures;
    struct rdata **sorted; /* the records in canonical order, after rrset_finish */
};

void rdata_list_append(struct rdata_list *list, struct rdata *rdata);

/* Sorts the records and drops duplicates. False if the arena is full. */
bool rrset_finish(struct rrset *rrset, struct arena *arena);

/* Copies a set, but for its canonical order, into one aligned block of this size. */
size_t rrset_clone_size(const struct rrset *rrset);
struct rrset *rrset_clone(const struct rrset *rrset, void *block);

/* The size that rrset_signed_data needs for any signature by this signer. */
size_t rrset_signed_size(const struct rrset *rrset, struct name signer);
/* RFC 4035 5.3.2. Returns the size written. */
size_t rrset_signed_data(const struct rrset *rrset, const struct rrsig *rrsig, uint8_t *out);

/* Whether the signature says that the set was made from a wildcard (RFC 4035 5.3.4). */
bool rrset_is_expansion(const struct rrset *rrset, const struct rrsig *rrsig);
bool rrset_signed_by(const struct rrset *rrset, struct name signer);
