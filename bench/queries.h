/* The benchmarks' queries, and what a right answer to one is. Name n of a zone is "nNNNNNNN", and
 * its address is 10.0.0.0 plus n. */
#pragma once

#include "validator/wire/query.h"
#include "validator/wire/records.h"

#define FIRST_ADDRESS (10U << 24)

enum {
    MAX_NAMES = 10000000,
    BENCH_EDNS_SIZE = 1232,
};

enum expectation {
    EXPECT_SECURE,
    EXPECT_INSECURE,
    EXPECT_NXDOMAIN, /* and secure */
    EXPECT_ECHO,
    EXPECT_BLOCKED, /* NXDOMAIN without AD */
};

struct numbered_zone {
    struct name_buf name; /* of the question last made */
    size_t label_at;      /* of the one with the number */
    enum expectation expectation;
    bool unvalidated; /* the subject passes signatures on, and must not set AD */
};

/* An `apex` with the label n0000000 is the whole name, and the number goes there. */
bool numbered_zone_init(struct numbered_zone *zone, const char *apex, enum expectation expectation);
/* Valid until the zone's next use. */
struct question numbered_question(struct numbered_zone *zone, uint32_t number);
/* The ID, flags and question; and for an address the record and its signature. */
bool numbered_reply_is_right(struct numbered_zone *zone, uint32_t number, uint16_t id,
                             struct bytes reply);

/* A fixed sequence, so that every subject is asked the same. */
static inline uint64_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return *state >> 32;
}
