#include "dataplane/miss/miss.h"

#include <stdlib.h>

#include "dataplane/cache/spans.h"
#include "dataplane/miss/lookup.h"
#include "dataplane/miss/store.h"

/* NULL if the farm must be asked. Sets `spent` in any case. */
static struct answer_item *synthesize_answer(struct worker_context *context,
                                             const struct inquiry *inquiry, struct work *spent)
{
    const struct settings *settings = context->settings;
    struct question question = inquiry->view.question;
    struct synthesis synthesis;
    bool found = spans_answer_in_view(context->caches, inquiry_span_view(inquiry, settings),
                                      &settings->policy, question, context->now, &synthesis) &&
                 plan_has_one_view(&settings->plan, question, synthesis.answer.verdict.zone);
    *spent = synthesis.work;
    struct answer_item *item =
        found ? store_make_item(context, inquiry, &synthesis.answer, 0, context->now) : NULL;
    if (!item || !inquiry->client.is_scoped ||
        answer_item_value(item)->records_end[PART_ANSWER] == 0)
        return item;
    free(item); /* a wildcard's data may be tailored to each subnet */
    return NULL;
}

/* Takes the item over. A name that exists is kept, to stand in if the farm fails. Any other is
 * likely random, but an older answer for it must not come back as stale. */
static void keep_synthesized(struct worker_context *context, const struct inquiry *inquiry,
                             struct answer_item *item)
{
    if (answer_item_value(item)->rcode == RCODE_NOERROR && !inquiry->client.is_scoped) {
        answer_cache_insert(context->caches->answers, context->reader, &inquiry->view, item,
                            context->now);
    } else {
        store_forget_answer(context, inquiry);
        free(item);
    }
}

/* REPLY_NONE if the query now waits. */
static struct reply wait_or_do_without(struct pending *pending, const struct request *request,
                                       const struct inquiry *inquiry, struct work spent)
{
    struct worker_context *context = pending->context;
    const struct cached_answer *stale = store_find_stale(context, inquiry);
    const struct failure *failure = store_find_failure(context, inquiry);
    bool takes_unchecked = (request->query.flags & FLAG_CD) || context->settings->log_only;
    if (failure && !(failure->had_data && takes_unchecked)) {
        count(&context->loop.counters.answers_failure_held);
        return reply_stale_or_failure(stale, failure->reason);
    }
    if (stale && (farm_is_down(pending->farm, inquiry->view.question) ||
                  pending_is_late(pending, inquiry))) {
        pending_refresh(pending, inquiry);
        return (struct reply){REPLY_STALE_ANSWER, .answer = stale};
    }
    if (pending_add(pending, request, inquiry, spent, stale != NULL))
        return (struct reply){REPLY_NONE};
    count(&context->loop.counters.queries_shed);
    return reply_stale_or_failure(stale, REASON_OVERLOADED);
}

int miss_answer(struct pending *pending, struct egress *egress, const struct request *request,
                const struct cache_key *key, uint8_t *out)
{
    struct worker_context *context = pending->context;
    struct inquiry inquiry = lookup_inquiry(context, request, key);
    struct work spent = {0};
    struct answer_item *item =
        context->settings->aggressive_nsec && !(request->query.flags & FLAG_CD)
            ? synthesize_answer(context, &inquiry, &spent)
            : NULL;
    if (!item) {
        struct reply reply = wait_or_do_without(pending, request, &inquiry, spent);
        return reply.kind == REPLY_NONE ? SERVE_DEFERRED
                                        : egress_write(egress, request, reply, out);
    }
    count(&context->loop.counters.answers_synthesized);
    int size = egress_write(egress, request,
                            (struct reply){REPLY_ANSWER, .answer = answer_item_value(item)}, out);
    keep_synthesized(context, &inquiry, item);
    return size;
}
