/* A response, parsed into RRsets. Any thread. */
#pragma once

#include "validator/reason.h"
#include "validator/wire/dns.h"
#include "validator/wire/rrset.h"

enum {
    MESSAGE_MAX_RRSETS = 128,
};

/* Holds class IN of the answer and authority sections. The additional section is never used. */
struct message {
    uint16_t flags;
    unsigned rcode; /* with the upper bits from EDNS */
    uint16_t question_type;
    struct rrset *rrsets; /* in the order of their first records */
    size_t rrset_count;
};

/* REASON_NONE on success. The message does not refer to `wire` afterwards. */
enum reason message_parse(struct message *message, struct arena *arena, const uint8_t *wire,
                          size_t size);

/* Adds the RRsets of `later` to `message`, which takes over its rcode. */
enum reason message_append(struct message *message, const struct message *later);

struct rrset *message_find(const struct message *message, enum section section, struct name owner,
                           uint16_t type);
