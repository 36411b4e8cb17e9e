/* Answering from validated NSEC and NSEC3 records without asking (RFC 8198, RFC 9077). The records
 * are kept elsewhere; whatever that store hands back is put through the same proofs as a response,
 * so it may be wrong without harm. Any thread; nothing here allocates. */
#pragma once

#include "validator/denial/nsec3.h"
#include "validator/validation.h"

enum {
    SYNTHESIS_NSEC3_COST = 64, /* of the query's budget */
    SYNTHESIS_MAX_SPANS = 3,
    POSITION_MAX_SIZE = 2 * NAME_MAX_SIZE,
};

/* A name's place in its zone's chain, as octets that sort in the chain's order. */
struct position {
    size_t size;
    uint8_t bytes[POSITION_MAX_SIZE];
};

/* Where a record's span starts and ends. False if the record is not worth keeping. */
bool synthesis_span(const struct rrset *record, struct name zone, struct position *owner,
                    struct position *next);

/* What is kept of one zone. Each function fills in `found`, with the TTL that is left. */
struct zone_store {
    struct name zone;
    uint16_t ds2_type;              /* the policy's */
    const struct nsec3 *parameters; /* NULL if the zone uses NSEC */
    /* The record whose span holds the position, the span's start included. */
    bool (*find_span)(const struct zone_store *store, const struct position *position,
                      struct rrset *found);
    /* The SOA, or a wildcard's RRset by its owner with the asterisk. */
    bool (*find_rrset)(const struct zone_store *store, struct question question,
                       struct rrset *found);
};

struct synthesis {
    struct answer answer;
    struct work work;
    struct denial denial;
    struct rrset data, spans[SYNTHESIS_MAX_SPANS];
    struct rrset *listed[1 + SYNTHESIS_MAX_SPANS];
};

/* The fewest labels that a zone must have to speak for the question, and the name from which to
 * look upwards for it. False if the question must go to the farm. */
bool synthesis_scope(const struct trust_policy *policy, struct question question,
                     struct name *start, unsigned *min_labels);

/* Sets synthesis->work, and on success synthesis->answer, which is secure. */
bool synthesize(struct synthesis *synthesis, const struct zone_store *store,
                struct question question);
