/* What a client is to be told, before it is put into wire form. Plain data. */
#pragma once

#include "dataplane/cache/answer.h"

enum reply_kind {
    REPLY_NONE,
    REPLY_ANSWER,
    REPLY_STALE_ANSWER, /* one that has expired (RFC 8767) */
    REPLY_FAILURE,      /* SERVFAIL, with the reason as its Extended DNS Error */
    REPLY_RCODE,
    REPLY_TRUNCATED, /* nothing but TC */
    REPLY_TEXT,      /* one short TXT record, in the class of the question */
    REPLY_REWRITTEN,
    REPLY_LATER, /* the rewriter has taken the query over */
};

enum {
    STALE_TTL = 30, /* RFC 8767 4 */
};

/* Records of our own making. */
struct rewritten {
    uint16_t rcode, answers, authorities, additionals;
    uint16_t flags; /* AA or AD */
    enum ede ede;
    struct bytes text;
    struct bytes records; /* as they stand after the question */
    size_t needed_size;   /* of those before the additional section */
};

struct reply {
    enum reply_kind kind;
    union {
        const struct cached_answer *answer;
        enum reason reason;
        struct {
            uint16_t rcode;
            enum ede ede;
        };
        const char *text;
        const struct rewritten *rewritten;
    };
};

static inline bool reply_has_answer(struct reply reply)
{
    return reply.kind == REPLY_ANSWER || reply.kind == REPLY_STALE_ANSWER;
}

/* Of an answer or a failure. */
static inline enum reason reply_reason(struct reply reply)
{
    return reply_has_answer(reply) ? reply.answer->reason : reply.reason;
}

static inline struct reply reply_with_rcode(uint16_t rcode, enum ede ede)
{
    return (struct reply){REPLY_RCODE, .rcode = rcode, .ede = ede};
}

/* For want of a fresh answer. `stale` may be NULL. */
static inline struct reply reply_stale_or_failure(const struct cached_answer *stale,
                                                  enum reason reason)
{
    return stale ? (struct reply){REPLY_STALE_ANSWER, .answer = stale}
                 : (struct reply){REPLY_FAILURE, .reason = reason};
}
