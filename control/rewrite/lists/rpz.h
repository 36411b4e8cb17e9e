/* The meaning of one record of a response policy zone (draft-vixie-dnsop-dns-rpz-00, sections 3 and
 * 4), whether it came from a file or a transfer. Any thread. */
#pragma once

#include "control/rewrite/lists/list.h"
#include "validator/wire/dns.h"

/* Of class IN. No name in `data` is compressed; they may be in any case. */
struct rpz_record {
    struct name owner;
    uint16_t type;
    uint32_t ttl;
    struct bytes data;
};

enum rpz_meaning {
    RPZ_RULE,
    RPZ_SOA,     /* the zone's own: rule.records holds it, and `serial` is set */
    RPZ_NOTHING, /* other records at the apex, and DNSSEC's */
    RPZ_SKIPPED, /* `why` is set */
};

/* Large: keep one for a whole transfer. */
struct rpz_result {
    struct rule rule; /* points into this struct */
    enum list_skip why;
    uint32_t serial;
    struct name_buf name;
    uint8_t record[DNS_RECORD_FIXED_SIZE + UINT16_MAX];
};

/* Checks the data against its type, so it may come straight from the network. */
enum rpz_meaning rpz_interpret(struct rpz_result *result, struct name origin,
                               const struct rpz_record *record);
