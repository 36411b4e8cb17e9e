/* A judged answer. Any thread. */
#pragma once

#include "validator/denial/proof.h"
#include "validator/verdict/lifetime.h"
#include "validator/verdict/reason.h"

/* The records of the authority section that a verdict rests on, all verified. */
struct evidence {
    const struct evidence *next;
    struct denial denial;
    struct rrset *soa;
    const struct rrset *expansion; /* data that came from a wildcard, */
    struct name encloser;          /* and that wildcard's parent */
};

/* What to tell the client: only records that belong to the question, with their TTLs capped. */
struct answer {
    struct verdict verdict;
    bool has_data; /* if not, even a client with CD gets SERVFAIL */
    bool nxname;   /* a NOERROR that stands for NXDOMAIN (RFC 9824) */
    uint8_t rcode;
    uint32_t ttl;          /* how long it may be cached */
    uint32_t signed_until; /* when the first signature that it rests on expires; or 0 */
    struct bytes note;     /* the text that came with a block, or for a reason that has no error */
    size_t count;
    struct rrset **rrsets;
    const struct evidence *evidence; /* for its secure denials and wildcards */
};
