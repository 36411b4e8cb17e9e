/* The one place where an answer is changed on purpose: local data, then response policy, then
 * DNS64. The caches never hold the result. One worker per rewriter; only a query that must wait for
 * a further answer allocates. */
#pragma once

#include "dataplane/rewrite/state.h"

static inline bool settings_rewrite(const struct settings *settings)
{
    return settings->response_policy || settings->local_data || settings->dns64;
}

/* Whether this answer to the request's question goes out as it is. For a repeat that takes no
 * search among the rules. If not, it may still. */
bool rewriter_spares(struct rewriter *rewriter, const struct request *request,
                     const struct cached_answer *cached);

/* The replies of these two last until the next call. REPLY_LATER means that the query is now a
 * detour, and REPLY_NONE that it is dropped. */

/* False if the answer is needed first. `key` is the question's, or NULL. */
bool rewrite_question(struct rewriter *rewriter, const struct request *request,
                      const struct rule_key *key, struct reply *reply);
/* `reply` is for the request's question, or for its detour's. `since` is when the client asked. */
struct reply rewrite_reply(struct rewriter *rewriter, const struct request *request,
                           struct reply reply, uint64_t *since);
