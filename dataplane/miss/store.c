#include "dataplane/miss/store.h"

#include <stdlib.h>

#include "dataplane/cache/failures.h"
#include "dataplane/cache/spans.h"
#include "validator/base/util.h"

enum {
    REFETCH_INTERVAL = 5, /* seconds */
};

const struct cached_answer *store_find_stale(struct worker_context *context,
                                             const struct cache_key *key)
{
    uint32_t now = context->now;
    uint32_t allowance = (uint32_t)context->settings->serve_stale;
    const struct answer_item *item = allowance > 0
                                         ? answer_cache_find(context->caches->answers, key,
                                                             now > allowance ? now - allowance : 0)
                                         : NULL;
    const struct cached_answer *cached = item ? answer_item_value(item) : NULL;
    return cached && !reason_is_failure(cached->reason) ? cached : NULL;
}

void store_forget_answer(struct worker_context *context, const struct cache_key *key)
{
    cache_remove(context->caches->answers.table, context->reader, key, &(size_t){0});
}

/* An alias may have been continued by a question of our own, to its target's pool. So any pool
 * along the way may be the one that gave the zone's records. */
static bool came_from_zones_pool(const struct farm_plan *plan, struct question question,
                                 const struct answer *answer, struct name zone)
{
    bool same = plan_has_one_view(plan, question, zone);
    for (size_t i = 0; same && i < answer->count; i++) {
        if (answer->rrsets[i]->type == TYPE_CNAME) {
            question.name = alias_target(answer->rrsets[i]->records.first);
            same = plan_has_one_view(plan, question, zone);
        }
    }
    return same;
}

static bool proofs_hold_for_all(const struct farm_plan *plan, struct question question,
                                const struct answer *answer)
{
    for (const struct evidence *proof = answer->evidence; proof; proof = proof->next)
        if (!came_from_zones_pool(plan, question, answer, proof->denial.zone))
            return false;
    return true;
}

void store_proofs(struct worker_context *context, struct question question,
                  const struct answer *answer, uint32_t received)
{
    if (context->settings->aggressive_nsec &&
        proofs_hold_for_all(&context->settings->plan, question, answer))
        spans_learn(context->caches, context->reader, answer, received);
}

void store_answer(struct worker_context *context, const struct cache_key *key,
                  const struct answer *answer, struct answer_item *item)
{
    const struct caches *caches = context->caches;
    uint32_t now = context->now;
    bool failed = reason_is_failure(answer->verdict.reason);
    if (!failed)
        failures_forget(caches, context->reader, key->question);
    if (item && failed) /* whatever its TTL, RFC 9520 3.4; the clock counts whole seconds */
        item->head.expires = MAX(item->head.expires, now + 2);
    /* A refresh that fails leaves the answer its time. */
    if (item && (answer->ttl > 0 || failed) &&
        !(failed && answer_cache_find(caches->answers, key, now))) {
        answer_cache_insert(caches->answers, context->reader, key, item, now);
        return;
    }
    if (!failed) /* an older answer must not come back as stale */
        store_forget_answer(context, key);
    free(item);
}

/* While the whole farm is down, no query adds to its load, and a long hold would only delay the
 * recovery. */
void store_failure(struct worker_context *context, struct question question,
                   const struct answer *answer, bool farm_is_down)
{
    enum reason reason = answer->verdict.reason;
    if (reason != REASON_OVERLOADED && reason != REASON_SENTINEL)
        failures_note(context->caches, context->reader, question,
                      (struct failure){.reason = reason, .had_data = answer->has_data},
                      !farm_is_down, context->loop.now);
}

static void forget_zone(struct worker_context *context, struct name zone)
{
    const struct caches *caches = context->caches;
    struct cache_key key = caches_link_key(caches, zone);
    cache_remove(caches->links.table, context->reader, &key, &(size_t){0});
    spans_forget(caches, context->reader, zone);
}

void store_link(struct worker_context *context, const struct trust_link *link, bool replaces,
                uint32_t received)
{
    if (replaces && reason_is_failure(link->reason))
        return;
    const struct trust_link *old =
        replaces ? caches_find_link(context->caches, trust_link_name(link), context->now) : NULL;
    if (old && old->key_count > 0 && link->key_count == 0)
        forget_zone(context, trust_link_name(link));
    caches_store_link(context->caches, context->reader, link, received);
}

void store_failed_link(struct worker_context *context, const struct trust_link *link)
{
    if (reason_security(link->reason) != SECURITY_INDETERMINATE)
        return;
    struct cache_key key = caches_link_key(context->caches, trust_link_name(link));
    /* The clock counts whole seconds. */
    struct link_item *item = link_item_new(&key, context->now + 2, link->size);
    if (!item)
        return;
    memcpy(link_item_value(item), link, link->size);
    link_cache_insert(context->caches->links, context->reader, &key, item, context->now);
}

/* A note among the failures says when it last was. */
static bool is_time_for(struct worker_context *context, struct question link, uintptr_t whose,
                        uint32_t interval)
{
    const struct caches *caches = context->caches;
    struct cache_key plain = cache_key(caches->failures.table, link);
    struct cache_key key = cache_key_variant(caches->failures.table, &plain,
                                             (struct bytes){(const uint8_t *)&whose, sizeof whose});
    if (failure_cache_find(caches->failures, &key, context->now))
        return false;
    struct failure_item *note =
        failure_item_new(&key, context->now + interval, sizeof(struct failure));
    if (!note)
        return false;
    *failure_item_value(note) = (struct failure){0};
    failure_cache_insert(caches->failures, context->reader, &key, note, context->now);
    return true;
}

/* Each worker has its own allowance, since its queries fail if it is refused. */
bool store_allows_refetch(struct worker_context *context, struct question link)
{
    return is_time_for(context, link, (uintptr_t)context->reader, REFETCH_INTERVAL);
}

/* So a refresh that fails is tried some three times. */
bool store_allows_refresh(struct worker_context *context, struct question link, uint32_t ttl)
{
    return is_time_for(context, link, 0, 1 + ttl / 30);
}
