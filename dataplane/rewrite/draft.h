/* The records of a reply that is being rewritten, as they will stand after its question. Its first
 * error sticks. Any thread; nothing here allocates. */
#pragma once

#include "dataplane/reply/reply.h"
#include "dataplane/rewrite/unpacked.h"

enum {
    DRAFT_CAPACITY = DNS_MAX_MESSAGE - DNS_HEADER_SIZE - NAME_MAX_SIZE - 4,
};

struct reply_draft {
    uint8_t *records; /* room for DRAFT_CAPACITY bytes */
    size_t size;
    size_t needed_size; /* without the additional section */
    size_t offset;      /* of the records in the reply */
    uint16_t counts[SECTION_ADDITIONAL + 1];
    bool is_too_large;
    /* Where the alias chain has led so far. A CNAME for it in the answer section moves it on. */
    size_t name_at;
    struct name_buf name;
};

void reply_draft_start(struct reply_draft *draft, uint8_t *records, struct name question);

/* Sections are filled in their order. This takes a record as struct rule holds it. */
void reply_draft_add(struct reply_draft *draft, enum section section, struct name owner,
                     struct bytes record);
/* These add to the answer section, for the draft's name. */
void reply_draft_add_data(struct reply_draft *draft, uint16_t type, uint32_t ttl,
                          struct bytes data);
void reply_draft_add_alias(struct reply_draft *draft, uint32_t ttl, struct name target);

/* And this to the additional section. */
void reply_draft_add_extra(struct reply_draft *draft, struct name owner, uint16_t type,
                           uint32_t ttl, struct bytes data);

/* A record of another message. Signatures are left out. */
void reply_draft_copy(struct reply_draft *draft, enum section section, const struct record *record);
/* The aliases that lead to this step of the answer. Returns the rest of its answer section. */
struct cursor reply_draft_copy_aliases(struct reply_draft *draft,
                                       const struct unpacked_answer *answer, size_t step);
/* Its authority section, without DNSSEC records. */
void reply_draft_copy_authority(struct reply_draft *draft, const struct unpacked_answer *answer);
