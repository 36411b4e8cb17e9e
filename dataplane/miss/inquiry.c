#include "dataplane/miss/inquiry.h"

#include <stdatomic.h>

struct inquiry inquiry_make(const struct caches *caches, const struct settings *settings,
                            struct question question, const struct client_identity *client)
{
    struct inquiry inquiry = {caches_answer_key(caches, question), *client};
    identity_settle(&inquiry.client, &settings->plan, question);
    if (inquiry.client.is_told)
        variant_enter_view(
            &inquiry.view,
            group_name(&settings->groups, group_of(&settings->groups, &client->header.source.ip)));
    return inquiry;
}

static unsigned family_base(const struct inquiry *inquiry)
{
    return ip_is_v4(&inquiry->client.subnet.ip) ? IPV4_PREFIX_BASE : 0;
}

static struct cache_key key_at_length(const struct inquiry *inquiry, unsigned length,
                                      struct variant_buf *buf)
{
    struct prefix subnet =
        prefix_network(&(struct prefix){inquiry->client.subnet.ip, (uint8_t)length});
    return variant_for_subnet(&inquiry->view, &subnet, buf);
}

/* An answer that was got without a subnet is not one of scope 0 (RFC 7871 7.3.1). */
struct cache_key inquiry_answer_key(const struct inquiry *inquiry, unsigned scope,
                                    struct variant_buf *buf)
{
    if (inquiry->client.subnet.length == 0)
        return inquiry_key(inquiry, buf);
    return scope > 0 ? key_at_length(inquiry, family_base(inquiry) + scope, buf) : inquiry->view;
}

struct provenance inquiry_provenance(const struct inquiry *inquiry)
{
    const struct client_identity *client = &inquiry->client;
    return (struct provenance){client->is_told, client->header.source.ip, client->is_scoped};
}

/* A span does not say for whom it was fetched, so it lasts only as long as the plan. */
uint64_t inquiry_span_view(const struct inquiry *inquiry, const struct settings *settings)
{
    return inquiry->client.is_told
               ? (uint64_t)settings->plan.stamp << 32 |
                     group_of(&settings->groups, &inquiry->client.header.source.ip)
               : 0;
}

bool key_walk_next(struct key_walk *walk)
{
    const struct inquiry *inquiry = walk->inquiry;
    unsigned source = inquiry->client.subnet.length;
    bool is_first = walk->steps++ == 0;
    if (walk->is_last)
        return false;
    if (source > 0)
        walk->length = scope_hints_next(walk->caches->scope_hints, &inquiry->view,
                                        is_first ? source : walk->length - 1);
    walk->is_last =
        source > 0 ? walk->length <= family_base(inquiry) : !is_first || !inquiry->client.is_scoped;
    if (walk->is_last)
        walk->key = inquiry->view;
    else
        walk->key = source > 0 ? key_at_length(inquiry, walk->length, &walk->buf)
                               : inquiry_key(inquiry, &walk->buf);
    return true;
}

/* The farm gave the answer to one address. So a reload that moves that address to another group
 * takes the answer from the old one, and a change to other members costs it nothing. */
bool answer_is_in_force(const struct answer_item *item, const struct settings *settings)
{
    const struct client_groups *groups = &settings->groups;
    struct cached_answer *cached = answer_item_value(item);
    if (atomic_load_explicit(&cached->stamp, memory_order_relaxed) == settings->plan.stamp)
        return true;
    struct provenance provenance = cached_answer_provenance(cached);
    struct variant variant;
    if (provenance.has_client != plan_has_views(&settings->plan) ||
        !variant_read(cache_item_variant(&item->head), &variant) ||
        (provenance.has_client &&
         strcmp(variant.group, group_name(groups, group_of(groups, &provenance.client))) != 0))
        return false;
    if (plan_subnet_zone(&settings->plan, cache_item_question(&item->head)))
        return provenance.is_scoped; /* and unstamped, since a narrower one may come first */
    if (variant.has_subnet)
        return false;
    /* The stamp guards no other memory. */
    atomic_store_explicit(&cached->stamp, settings->plan.stamp, memory_order_relaxed);
    return true;
}

const struct answer_item *inquiry_find(const struct inquiry *inquiry, const struct caches *caches,
                                       const struct settings *settings, uint32_t now)
{
    for (struct key_walk walk = {caches, inquiry}; key_walk_next(&walk);) {
        const struct answer_item *item = answer_cache_find(caches->answers, &walk.key, now);
        if (item && answer_is_in_force(item, settings))
            return item;
    }
    return NULL;
}
