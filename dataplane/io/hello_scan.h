/* libssl takes 170 kB for a ClientHello as soon as its first bytes say that it is long, and has no
 * setting against that. So the lengths are read here first, from the records in the clear
 * (RFC 8446 4, 5.1). One thread per scan, which starts zeroed. */
#pragma once

#include "validator/base/util.h"
#include "validator/wire/records.h"

enum {
    MAX_HELLO = 8 << 10, /* bytes; with a post-quantum key and a ticket, one has about 2,000 */
    TLS_HANDSHAKE_RECORD = 22,
    TLS_RECORD_HEADER_SIZE = 5,  /* a type, a version, and 16 bits of length */
    TLS_MESSAGE_HEADER_SIZE = 4, /* a type, and 24 bits of length */
};

/* Records may be split anywhere by TCP, and messages anywhere by records. */
struct hello_scan {
    uint32_t message_left;
    uint16_t record_left;
    uint8_t record_type;
    uint8_t record_header_seen, message_header_seen;
};

static inline bool hello_scan_messages(struct hello_scan *scan, struct bytes input)
{
    for (size_t at = 0; at < input.size;) {
        if (scan->message_header_seen < TLS_MESSAGE_HEADER_SIZE) {
            if (scan->message_header_seen++ > 0)
                scan->message_left = scan->message_left << 8 | input.data[at];
            at++;
        } else {
            size_t size = MIN(input.size - at, (size_t)scan->message_left);
            scan->message_left -= (uint32_t)size;
            at += size;
        }
        if (scan->message_left > MAX_HELLO)
            return false;
        if (scan->message_header_seen == TLS_MESSAGE_HEADER_SIZE && scan->message_left == 0)
            scan->message_header_seen = 0;
    }
    return true;
}

/* Takes the client's next bytes. False if they begin a message that is too long. */
static inline bool hello_scan(struct hello_scan *scan, struct bytes input)
{
    for (size_t at = 0; at < input.size;) {
        if (scan->record_header_seen < TLS_RECORD_HEADER_SIZE) {
            if (scan->record_header_seen++ == 0)
                scan->record_type = input.data[at];
            scan->record_left = (uint16_t)(scan->record_left << 8 | input.data[at++]);
        } else {
            struct bytes part = {input.data + at, MIN(input.size - at, (size_t)scan->record_left)};
            if (scan->record_type == TLS_HANDSHAKE_RECORD && !hello_scan_messages(scan, part))
                return false;
            scan->record_left -= (uint16_t)part.size;
            at += part.size;
        }
        if (scan->record_header_seen == TLS_RECORD_HEADER_SIZE && scan->record_left == 0)
            scan->record_header_seen = 0;
    }
    return true;
}
