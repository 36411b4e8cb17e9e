#include "dataplane/miss/store.h"

#include <stdio.h>
#include <stdlib.h>

#include "dataplane/cache/spans.h"
#include "validator/base/util.h"

enum {
    REFETCH_INTERVAL = 5, /* seconds */
};

const struct cached_answer *store_find_stale(struct worker_context *context,
                                             const struct inquiry *inquiry)
{
    uint32_t now = context->now;
    uint32_t allowance = (uint32_t)context->settings->serve_stale;
    const struct answer_item *item = allowance > 0
                                         ? inquiry_find(inquiry, context->caches, context->settings,
                                                        now > allowance ? now - allowance : 0)
                                         : NULL;
    const struct cached_answer *cached = item ? answer_item_value(item) : NULL;
    return cached && !reason_is_failure(cached->reason) ? cached : NULL;
}

const struct failure *store_find_failure(struct worker_context *context,
                                         const struct inquiry *inquiry)
{
    struct variant_buf buf;
    struct cache_key key = inquiry_key(inquiry, &buf);
    return failures_find(context->caches, &key, context->loop.now);
}

/* Those that come before `spared`; or all, if it is NULL. */
static void forget_answers(struct worker_context *context, const struct inquiry *inquiry,
                           const struct cache_key *spared)
{
    for (struct key_walk walk = {context->caches, inquiry}; key_walk_next(&walk);) {
        if (spared && walk.key.variant.size == spared->variant.size &&
            (walk.is_last || bytes_equal(walk.key.variant, spared->variant)))
            return;
        cache_remove(context->caches->answers.table, context->reader, &walk.key, &(size_t){0});
    }
}

void store_forget_answer(struct worker_context *context, const struct inquiry *inquiry)
{
    forget_answers(context, inquiry, NULL);
}

static const struct anchor *negative_anchor_for(const struct trust_policy *policy, struct name name)
{
    const struct anchor *anchor = trust_policy_anchor_for(policy, name);
    return anchor && anchor->is_negative ? anchor : NULL;
}

/* An answer with aliases may owe its verdict to another of its names. NULL if there is none. */
static const struct anchor *find_negative_anchor(const struct trust_policy *policy,
                                                 struct question question,
                                                 const struct answer *answer)
{
    const struct anchor *anchor = answer->verdict.reason == REASON_CONFIGURED_INSECURE
                                      ? negative_anchor_for(policy, answer->verdict.zone)
                                      : NULL;
    for (size_t i = 0; !anchor && question.type != TYPE_CNAME && i < answer->count; i++) {
        const struct rrset *rrset = answer->rrsets[i];
        if (rrset->type == TYPE_CNAME && rrset->records.first)
            anchor = negative_anchor_for(policy, rrset->owner)
                         ?: negative_anchor_for(policy, alias_target(rrset->records.first));
    }
    return anchor;
}

static struct bytes describe_negative_anchor(const struct anchor *anchor,
                                             char text[VERDICT_TEXT_SIZE])
{
    char name[NAME_TEXT_SIZE];
    snprintf(text, VERDICT_TEXT_SIZE, "not validated: negative trust anchor at %.150s",
             name_to_text(anchor->name, name));
    return (struct bytes){(const uint8_t *)text, strlen(text)};
}

struct answer_item *store_make_item(const struct worker_context *context,
                                    const struct inquiry *inquiry, const struct answer *answer,
                                    unsigned scope, uint32_t received)
{
    struct variant_buf buf;
    struct cache_key key = inquiry_answer_key(inquiry, scope, &buf);
    struct provenance provenance = inquiry_provenance(inquiry);
    struct answer noted = *answer;
    enum reason reason = answer->verdict.reason;
    const struct anchor *negative =
        reason_security(reason) == SECURITY_INSECURE && reason_table[reason].ede == EDE_NONE
            ? find_negative_anchor(&context->settings->policy, key.question, answer)
            : NULL;
    char text[VERDICT_TEXT_SIZE];
    if (negative)
        noted.note = describe_negative_anchor(negative, text);
    return cached_answer_new_variant(&key, &provenance, &noted, received);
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

void store_proofs(struct worker_context *context, const struct inquiry *inquiry,
                  const struct answer *answer, unsigned scope, uint32_t received)
{
    const struct settings *settings = context->settings;
    bool is_for_all =
        !inquiry->client.is_scoped || (inquiry->client.subnet.length > 0 && scope == 0);
    if (settings->aggressive_nsec && is_for_all &&
        proofs_hold_for_all(&settings->plan, inquiry->view.question, answer))
        spans_learn_in_view(context->caches, context->reader, inquiry_span_view(inquiry, settings),
                            answer, received);
}

static void insert_answer(struct worker_context *context, const struct inquiry *inquiry,
                          unsigned scope, struct answer_item *item)
{
    const struct caches *caches = context->caches;
    struct variant_buf buf;
    struct cache_key key = inquiry_answer_key(inquiry, scope, &buf);
    if (scope > 0)
        scope_hints_add(caches->scope_hints, &inquiry->view,
                        scope + (ip_is_v4(&inquiry->client.subnet.ip) ? IPV4_PREFIX_BASE : 0));
    if (inquiry->client.is_scoped) /* an older answer for a narrower subnet would come first */
        forget_answers(context, inquiry, &key);
    answer_cache_insert(caches->answers, context->reader, &key, item, context->now);
}

void store_answer(struct worker_context *context, const struct inquiry *inquiry,
                  const struct answer *answer, unsigned scope, struct answer_item *item)
{
    uint32_t now = context->now;
    bool failed = reason_is_failure(answer->verdict.reason);
    struct variant_buf buf;
    struct cache_key asked = inquiry_key(inquiry, &buf);
    if (!failed)
        failures_forget(context->caches, context->reader, &asked);
    if (item && failed) /* whatever its TTL, RFC 9520 3.4; the clock counts whole seconds */
        item->head.expires = MAX(item->head.expires, now + 2);
    /* A refresh that fails leaves the answer its time. */
    if (item && (answer->ttl > 0 || failed) &&
        !(failed && inquiry_find(inquiry, context->caches, context->settings, now))) {
        insert_answer(context, inquiry, scope, item);
        return;
    }
    if (!failed) /* an older answer must not come back as stale */
        store_forget_answer(context, inquiry);
    free(item);
}

/* While the whole farm is down, no query adds to its load, and a long hold would only delay the
 * recovery. */
void store_failure(struct worker_context *context, const struct inquiry *inquiry,
                   const struct answer *answer, bool farm_is_down)
{
    enum reason reason = answer->verdict.reason;
    struct variant_buf buf;
    struct cache_key asked = inquiry_key(inquiry, &buf);
    if (reason != REASON_OVERLOADED && reason != REASON_SENTINEL)
        failures_note(context->caches, context->reader, &asked,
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

bool store_allows_signal(struct worker_context *context, struct question signal, uint32_t interval)
{
    return is_time_for(context, signal, 0, interval);
}
