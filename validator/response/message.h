/* A response, parsed into RRsets. Any thread. */
#pragma once

#include "validator/verdict/reason.h"
#include "validator/verdict/work.h"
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
    /* What a search of it costs. */
    size_t signature_count, authority_count; /* the latter of RRsets and signatures */
    uint8_t most_labels;                     /* of any owner or signer */
};

/* REASON_NONE on success. The message does not refer to `wire` afterwards. */
enum reason message_parse(struct message *message, struct arena *arena, const uint8_t *wire,
                          size_t size);
/* The same, paid for from a budget. */
enum reason message_parse_within(struct message *message, struct arena *arena, struct bytes wire,
                                 struct work *work);

/* Adds the RRsets of `later` to `message`, which takes over its rcode. */
enum reason message_append(struct message *message, const struct message *later);

struct rrset *message_find(const struct message *message, enum section section, struct name owner,
                           uint16_t type);

/* The effort of comparing a name with every owner and signer of the authority section. */
static inline size_t message_authority_effort(const struct message *message, struct name name)
{
    return message->rrset_count +
           message->authority_count * (EFFORT_RECORD + (size_t)message->most_labels + name.labels);
}
