/* Carrying out a rule, and ending a rewritten reply. For the rewriter alone. */
#pragma once

#include "dataplane/rewrite/match.h"
#include "dataplane/rewrite/state.h"

/* What the rewriter is to do next. */
struct next_move {
    enum {
        MOVE_ON,      /* nothing has happened */
        MOVE_FOLLOW,  /* the draft has a new name */
        MOVE_LOOK_UP, /* the draft's name, for the progress's stage */
        MOVE_REPLY,
    } kind;
    struct reply reply;
};

static inline struct next_move move_reply(struct reply reply)
{
    return (struct next_move){MOVE_REPLY, reply};
}

static inline bool rewriter_lets_through(const struct rewriter *rewriter, enum action action)
{
    return action == ACTION_PASS ||
           (action == ACTION_TCP_ONLY && client_has_connection(&rewriter->request->client));
}

/* Replies with the draft. */
struct next_move rewriter_finish(struct rewriter *rewriter, unsigned rcode);
/* Answers for the draft's name from records in the form of struct rule's. */
struct next_move rewriter_answer_from(struct rewriter *rewriter, struct bytes records);
/* Counts the zones that only log. */
void rewriter_count_logged(struct rewriter *rewriter, const struct policy_match *match);
/* `answer` is the one that was matched, or NULL if the question alone was. */
struct next_move rewriter_enforce(struct rewriter *rewriter, const struct policy_match *match,
                                  const struct unpacked_answer *answer);
