#include "dataplane/miss/link_refresh.h"

#include "dataplane/miss/store.h"

/* In the last tenth of its life, or its last second. */
static bool is_due(const struct link_item *item, uint32_t now)
{
    const struct trust_link *link = link_item_value(item);
    return item->head.expires - now <= (link->ttl + 9) / 10 && link->ttl >= 2 &&
           !reason_is_failure(link->reason);
}

const struct trust_link *link_refresh_find(struct link_refresh_list *list, struct name name)
{
    struct worker_context *context = list->context;
    struct cache_key key = caches_link_key(context->caches, name);
    const struct link_item *item = link_cache_find(context->caches->links, &key, context->now);
    if (!item)
        return NULL;
    if (is_due(item, context->now) && context->settings->prefetch &&
        list->count < MAX_LINK_REFRESHES && cache_is_hot(context->caches->links.table, &key) &&
        store_allows_refresh(context, key.question, link_item_value(item)->ttl))
        name_store(&list->names[list->count++], name);
    return link_item_value(item);
}

bool link_refresh_find_parent(struct link_refresh_list *list, struct name name,
                              const struct trust_link **parent)
{
    const struct trust_policy *policy = &list->context->settings->policy;
    const struct anchor *anchor = trust_policy_anchor_for(policy, name);
    *parent = NULL;
    if (!anchor || trust_policy_judge_anchor(policy, anchor) != REASON_SECURE)
        return false;
    if (name.labels == anchor->name.labels)
        return true;
    while (name.labels > anchor->name.labels) {
        name = name_parent(name);
        *parent = link_refresh_find(list, name);
        if (!*parent)
            return false;
        if (!trust_link_is_no_cut(*parent) && !(*parent)->unsettled)
            return (*parent)->reason == REASON_SECURE;
    }
    return false;
}
