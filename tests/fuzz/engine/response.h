/* Writing and signing a simulated response. What does not fit is left out. One thread. */
#pragma once

#include "tests/fuzz/engine/keys.h"
#include "tests/fuzz/engine/world.h"
#include "validator/wire/rrset.h"

enum {
    SET_MAX_RECORDS = 4096,
    SET_MAX_SIZE = 60000,
    RECORD_MAX_SIZE = 2048,
};

struct response {
    struct question question;
    const uint8_t *knobs;
    unsigned serial; /* of the responses to this input */
    unsigned rcode, set_count;
    struct part {
        uint8_t wire[DNS_MAX_MESSAGE];
        size_t size, count;
    } parts[SECTION_ADDITIONAL];

    /* The RRset in the making. */
    struct bytes records[SET_MAX_RECORDS];
    size_t record_count, records_size;
    uint8_t rdata[SET_MAX_SIZE];
};

struct set_head {
    const struct zone *zone;
    enum section section;
    struct name owner;
    uint16_t type;
    bool from_wildcard;
    struct name encloser; /* of that wildcard */
};

void response_start(struct response *response, struct question question, const uint8_t *knobs);
/* The knobs for this zone's records. An honest zone's are replayed as it made them. */
const uint8_t *response_knobs(const struct response *response, const struct zone *zone);
void response_add_record(struct response *response, const uint8_t *rdata, const uint8_t *end);
/* Writes the records that were added, and their signatures. */
void response_end_set(struct response *response, struct set_head head);
/* Returns the size. */
size_t response_finish(const struct response *response, uint16_t id, uint8_t out[DNS_MAX_MESSAGE]);
