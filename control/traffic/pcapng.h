/* DNS messages as pcapng blocks, in IP, UDP and TCP headers that are made up from what is known of
 * each. One thread per writer. */
#pragma once

#include "dataplane/observe/records.h"

enum {
    PCAPNG_HEADER_MAX = 128,
    PCAPNG_FLOWS = 4096,
};

/* Zeroed at first. It keeps TCP's sequence numbers running, as a dissector needs. */
struct pcapng {
    uint32_t tcp_bytes;
    struct flow {
        uint64_t hash;
        uint32_t next[2]; /* incoming, outgoing */
    } flows[PCAPNG_FLOWS];
};

/* Each returns the size written. */

/* The section and its two interfaces, "clients" and "farm". */
size_t pcapng_write_header(uint8_t out[PCAPNG_HEADER_MAX]);
/* `out` has room for the message and 512 bytes. */
size_t pcapng_write_message(struct pcapng *format, const struct copy *copy, uint8_t *out);
