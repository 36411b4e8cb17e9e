/* Finding the span that holds a position is a search in order, yet this is the same hash table as
 * the other caches, with its bound, its eviction and its lack of locks.
 *
 * Think of positions as paths in a binary trie. The two ends of a span part at one node, and no
 * other span of the chain parts there, since only one can straddle that node's middle. So a span is
 * stored under that node: the bits that its ends share. All positions in the span start with those
 * bits, so a search tries the position's own prefixes, at just the depths that the zone's spans
 * have used. That is some twenty tries in a large zone. The span that wraps around has a place of
 * its own. */
#include "dataplane/cache/spans.h"

#include <stdlib.h>

#include "dataplane/base/random.h"
#include "validator/util.h"

enum {
    MAX_DEPTHS = 128,       /* for a zone, and so of tries for a search */
    WRAPPING = UINT16_MAX,  /* the depth of the last span */
    MAX_RRSET_BYTES = 8192, /* larger ones are not kept */
};

/* All of a zone's other items are stored under its `secret`, so they go when this one does. */
struct zone_item {
    uint64_t secret;
    bool hashed;
    uint8_t salt_size;
    uint16_t iterations;
    uint16_t depth_count;
    uint16_t depths[MAX_DEPTHS]; /* deepest first */
    uint8_t salt[];
};

/* The positions follow, and then the RRset. */
struct rrset_item {
    const struct rrset *rrset;
    uint16_t owner_size, next_size;
    uint8_t positions[];
};

struct zone_view {
    struct zone_store store;
    struct cache *cache;
    const struct zone_item *item;
    struct cache_key key;
    struct nsec3 parameters;
    uint32_t now;
};

static struct cache_key zone_key(const struct cache *cache, struct name zone)
{
    return cache_key(cache, (struct question){zone, TYPE_DNSKEY});
}

static void view_item(struct zone_view *view, const struct zone_item *item)
{
    view->item = item;
    view->parameters =
        (struct nsec3){.iterations = item->iterations, .salt = {item->salt, item->salt_size}};
    view->store.parameters = item->hashed ? &view->parameters : NULL;
}

static bool open_zone(struct zone_view *view, struct cache *cache, struct name zone, uint32_t now)
{
    *view = (struct zone_view){{.zone = zone}, cache, .key = zone_key(cache, zone), .now = now};
    const struct cache_item *item = cache_find(cache, &view->key, now);
    if (item)
        view_item(view, cache_item_payload(item));
    return item != NULL;
}

/* Beyond its end, a position goes on with zeros. */
static uint8_t octet_at(const struct position *position, size_t i)
{
    return i < position->size ? position->bytes[i] : 0;
}

static int compare(struct bytes a, struct bytes b)
{
    return memcmp(a.data, b.data, MIN(a.size, b.size)) ?: (a.size > b.size) - (a.size < b.size);
}

static struct bytes bytes_of(const struct position *position)
{
    return (struct bytes){position->bytes, position->size};
}

static uint16_t parting_depth(const struct position *owner, const struct position *next)
{
    for (size_t i = 0; compare(bytes_of(owner), bytes_of(next)) < 0 && i < next->size; i++) {
        unsigned difference = octet_at(owner, i) ^ next->bytes[i];
        if (difference)
            return (uint16_t)(8 * i + (unsigned)__builtin_clz(difference) - 24);
    }
    return WRAPPING;
}

static struct cache_key span_key(const struct zone_view *view, const struct position *position,
                                 uint16_t depth)
{
    uint8_t prefix[POSITION_MAX_SIZE + 1];
    size_t size = depth == WRAPPING ? 0 : depth / 8U + 1;
    for (size_t i = 0; i < size; i++)
        prefix[i] = octet_at(position, i);
    if (size > 0)
        prefix[size - 1] &= (uint8_t)(0xff00 >> depth % 8);
    return cache_key_variant(view->cache, (struct question){view->store.zone, TYPE_NSEC},
                             view->item->secret + depth, (struct bytes){prefix, size});
}

static struct cache_key rrset_key(const struct zone_view *view, struct question question)
{
    return cache_key_variant(view->cache, question, ~view->item->secret,
                             (struct bytes){question.name.wire, question.name.size});
}

static bool hand_over(const struct zone_view *view, const struct cache_item *item,
                      struct rrset *found)
{
    *found = *((const struct rrset_item *)cache_item_payload(item))->rrset;
    found->ttl = item->expires - view->now;
    return true;
}

static bool span_holds(const struct rrset_item *span, const struct position *position)
{
    struct bytes owner = {span->positions, span->owner_size};
    struct bytes next = {span->positions + span->owner_size, span->next_size};
    bool from_owner = compare(owner, bytes_of(position)) <= 0;
    bool before_next = compare(bytes_of(position), next) < 0;
    return compare(owner, next) < 0 ? from_owner && before_next : from_owner || before_next;
}

static bool find_span(const struct zone_store *store, const struct position *position,
                      struct rrset *found)
{
    const struct zone_view *view = CONTAINER_OF(store, struct zone_view, store);
    for (size_t i = 0; i < view->item->depth_count; i++) {
        struct cache_key key = span_key(view, position, view->item->depths[i]);
        const struct cache_item *item = cache_find(view->cache, &key, view->now);
        if (item && span_holds(cache_item_payload(item), position))
            return hand_over(view, item, found);
    }
    return false;
}

static bool find_rrset(const struct zone_store *store, struct question question,
                       struct rrset *found)
{
    const struct zone_view *view = CONTAINER_OF(store, struct zone_view, store);
    struct cache_key key = rrset_key(view, question);
    const struct cache_item *item = cache_find(view->cache, &key, view->now);
    return item && hand_over(view, item, found);
}

bool spans_answer(const struct caches *caches, const struct policy *policy,
                  struct question question, uint32_t now, struct synthesis *synthesis)
{
    struct name zone;
    unsigned min_labels;
    synthesis->work = (struct work){0};
    if (!synthesis_scope(policy, question, &zone, &min_labels))
        return false;
    struct zone_view view;
    while (!open_zone(&view, caches->spans, zone, now)) {
        const struct trust *link = caches_find_link(caches, zone, now);
        if (zone.labels <= min_labels || (link && !trust_is_no_cut(link)))
            return false;
        zone = name_parent(zone);
    }
    view.store.ds2_type = policy->ds2_type;
    view.store.find_span = find_span;
    view.store.find_rrset = find_rrset;
    return synthesize(synthesis, &view.store, question);
}

static bool uses_same_chain(const struct zone_view *view, const struct nsec3 *parameters)
{
    const struct nsec3 *known = view->store.parameters;
    return view->item &&
           (known && parameters ? nsec3_same_parameters(known, parameters) : known == parameters);
}

/* False if the depth is there already, or deeper than all of a full list. */
static bool add_depth(struct zone_item *item, uint16_t depth)
{
    size_t i = 0;
    while (i < item->depth_count && item->depths[i] > depth)
        i++;
    if (i < item->depth_count && item->depths[i] == depth)
        return false;
    if (item->depth_count < MAX_DEPTHS) {
        memmove(item->depths + i + 1, item->depths + i, (item->depth_count++ - i) * sizeof depth);
        item->depths[i] = depth;
    } else if (i > 0) { /* the deepest spans are the narrowest, and the least use */
        memmove(item->depths, item->depths + 1, (i - 1) * sizeof depth);
        item->depths[i - 1] = depth;
    }
    return item->depth_count < MAX_DEPTHS || i > 0;
}

/* Makes the zone's item know this chain and depth. If two workers do so at once, one's depth is
 * lost until the next response brings it again. */
static bool update_zone(struct zone_view *view, struct reader *reader, const struct rrset *record,
                        uint16_t depth)
{
    struct nsec3 nsec3 =
        record->type == TYPE_NSEC3 ? nsec3_of(record->records.first) : (struct nsec3){0};
    struct zone_item head = {.hashed = record->type == TYPE_NSEC3,
                             .salt_size = (uint8_t)nsec3.salt.size,
                             .iterations = nsec3.iterations};
    bool same = uses_same_chain(view, head.hashed ? &nsec3 : NULL);
    if (same)
        head = *view->item;
    else
        random_fill(&head.secret, sizeof head.secret);
    if (!add_depth(&head, depth) && same)
        return true;

    struct cache_item *item =
        cache_item_new(view->key.question, view->now + MAX_TTL, sizeof head + head.salt_size);
    if (!item)
        return false;
    struct zone_item *stored = cache_item_payload(item);
    *stored = head;
    if (nsec3.salt.data)
        memcpy(stored->salt, nsec3.salt.data, nsec3.salt.size);
    cache_insert(view->cache, reader, &view->key, item, view->now);
    return open_zone(view, view->cache, view->store.zone, view->now) &&
           view->item->secret == head.secret;
}

static void keep(const struct zone_view *view, struct reader *reader, struct cache_key key,
                 const struct rrset *rrset, struct bytes owner, struct bytes next)
{
    size_t offset = roundup(sizeof(struct rrset_item) + owner.size + next.size, sizeof(void *));
    size_t size = rrset_clone_size(rrset);
    struct cache_item *item =
        rrset->ttl > 0 && size <= MAX_RRSET_BYTES
            ? cache_item_new(key.question, view->now + rrset->ttl, offset + size)
            : NULL;
    if (!item)
        return;
    struct rrset_item *stored = cache_item_payload(item);
    *stored = (struct rrset_item){rrset_clone(rrset, (char *)stored + offset), (uint16_t)owner.size,
                                  (uint16_t)next.size};
    memcpy(mempcpy(stored->positions, owner.data, owner.size), next.data, next.size);
    cache_insert(view->cache, reader, &key, item, view->now);
}

static void keep_named(const struct zone_view *view, struct reader *reader, struct name name,
                       const struct rrset *rrset)
{
    struct bytes none = {(const uint8_t *)"", 0};
    keep(view, reader, rrset_key(view, (struct question){name, rrset->type}), rrset, none, none);
}

static void learn(struct cache *cache, struct reader *reader, const struct evidence *evidence,
                  uint32_t received)
{
    struct zone_view view;
    struct name zone = evidence->denial.zone;
    bool kept = false;
    open_zone(&view, cache, zone, received);
    for (size_t i = 0; i < evidence->denial.count; i++) {
        const struct rrset *record = evidence->denial.rrsets[i];
        struct position owner;
        struct position next;
        if (!synthesis_span(record, zone, &owner, &next))
            continue;
        uint16_t depth = parting_depth(&owner, &next);
        if (!update_zone(&view, reader, record, depth))
            return;
        keep(&view, reader, span_key(&view, &owner, depth), record, bytes_of(&owner),
             bytes_of(&next));
        kept = true;
    }
    struct name_buf wildcard;
    if (kept && evidence->soa)
        keep_named(&view, reader, zone, evidence->soa);
    if (kept && evidence->expansion)
        keep_named(&view, reader, name_wildcard(&wildcard, evidence->encloser),
                   evidence->expansion);
}

void spans_learn(const struct caches *caches, struct reader *reader, const struct answer *answer,
                 uint32_t received)
{
    for (const struct evidence *evidence = answer->evidence; evidence; evidence = evidence->next)
        if (!evidence->denial.csn.wire)
            learn(caches->spans, reader, evidence, received);
}

bool spans_forget(const struct caches *caches, struct reader *reader, struct name zone)
{
    struct cache_key key = zone_key(caches->spans, zone);
    size_t removed = 0;
    return cache_remove(caches->spans, reader, &key, &removed);
}
