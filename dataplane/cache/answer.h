/* A cached answer: one whole response (RFC 4035 4.5) with its verdict, already in wire form.
 *
 * Its records follow the question, in four parts. A client with DO gets all four; any other gets
 * the two plain ones. Compression pointers in those lead only into the question and the first
 * part, so one copy serves both kinds of client. Any thread. */
#pragma once

#include "dataplane/base/address.h"
#include "dataplane/cache/caches.h"
#include "validator/validation.h"

enum answer_part {
    PART_ANSWER,
    PART_ANSWER_DNSSEC,
    PART_AUTHORITY,
    PART_AUTHORITY_DNSSEC,
    PART_COUNT,
};

struct cached_answer {
    uint32_t received;     /* when the TTLs were right: seconds, on the loop's clock */
    uint32_t signed_until; /* as in struct answer */
    /* The generation of the response policy that has no rule for it, or 0. */
    _Atomic uint32_t untouched_by;
    /* The stamp of a farm plan under which all who find it by their group's key may have it. */
    _Atomic uint32_t stamp;
    uint16_t part_end[PART_COUNT];    /* in bytes */
    uint16_t records_end[PART_COUNT]; /* in records */
    uint8_t reason, rcode;
    uint8_t text_size; /* of the Extended DNS Error */
    bool has_data : 1, nxname : 1, has_alias : 1, has_several_addresses : 1;
    bool has_client : 1, is_scoped : 1; /* as in struct provenance */
    _Atomic bool refreshing;            /* it changes only once */
    uint16_t ttl_offsets[]; /* one for each record; then the records, the text, the client */
};

/* What the farm was told when it gave an answer. Zeroed, that is nothing. */
struct provenance {
    bool has_client;
    struct ip_address client; /* whose group alone may have it, whichever group that now is */
    bool is_scoped;           /* its name was in a zone of --client-subnet */
};

/* NULL if memory is short or it is too long for DNS. */
struct answer_item *cached_answer_new(struct question question, const struct answer *answer,
                                      uint32_t received);
/* The same for a key that may have a variant. Only the key's question and variant are read. */
struct answer_item *cached_answer_new_variant(const struct cache_key *key,
                                              const struct provenance *provenance,
                                              const struct answer *answer, uint32_t received);
struct provenance cached_answer_provenance(const struct cached_answer *cached);

static inline const uint8_t *cached_answer_records(const struct cached_answer *cached)
{
    return (const uint8_t *)(cached->ttl_offsets + cached->records_end[PART_COUNT - 1]);
}

static inline struct bytes cached_answer_text(const struct cached_answer *cached)
{
    return (struct bytes){cached_answer_records(cached) + cached->part_end[PART_COUNT - 1],
                          cached->text_size};
}

/* A text comes with "Other" where the verdict has no error of its own. */
static inline enum ede cached_answer_ede(const struct cached_answer *cached)
{
    enum ede ede = reason_table[cached->reason].ede;
    return ede == EDE_NONE && cached->text_size > 0 ? EDE_OTHER : ede;
}

static inline size_t cached_answer_part_size(const struct cached_answer *cached,
                                             enum answer_part part)
{
    return (size_t)cached->part_end[part] - (part > 0 ? cached->part_end[part - 1] : 0);
}

/* Copies a part to `out`, with its TTLs aged. Returns how many records it holds. */
uint16_t cached_answer_copy_part(const struct cached_answer *cached, enum answer_part part,
                                 uint32_t now, uint8_t *out);
/* The same for the first so many parts at once. */
void cached_answer_copy_parts(const struct cached_answer *cached, size_t parts, uint32_t now,
                              uint8_t *out);
/* Gives every record of such a copy this TTL. */
void cached_answer_set_ttls(const struct cached_answer *cached, enum answer_part part, uint32_t ttl,
                            uint8_t *copy);
/* Puts the A and the AAAA records in a fresh copy of PART_ANSWER in a random order. `state` is the
 * caller's own, and may start as anything. */
void cached_answer_shuffle_addresses(const struct cached_answer *cached, uint64_t *state,
                                     uint8_t *copy);

/* How many records and bytes at the start of PART_ANSWER answer an ANY question by themselves:
 * one RRset, its signatures, and the aliases that lead to it. */
uint16_t cached_answer_first_rrset(const struct cached_answer *cached, size_t *size);

/* Writes the item as a response with all four parts and no OPT record, and returns its size. Its
 * TTLs are aged to `now`. */
size_t cached_answer_to_message(const struct answer_item *item, uint32_t now,
                                uint8_t out[DNS_MAX_MESSAGE]);
bool cached_answer_has_alias_to(const struct answer_item *item,
                                bool (*matches)(const void *context, struct name target),
                                const void *context);
