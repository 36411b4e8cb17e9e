/* Finding the span that holds a position is a search in order, yet this is the same kind of table
 * as the other caches, with its bound, its eviction and its lack of locks.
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
#include "validator/base/util.h"

enum {
    MAX_DEPTHS = 128,       /* for a zone, and so of tries for a search */
    WRAPPING = UINT16_MAX,  /* the depth of the last span */
    MAX_RRSET_BYTES = 8192, /* larger ones are not kept */
    SPAN_KEY_HEAD = sizeof(uint64_t) + sizeof(uint16_t), /* the generation and the depth */
    MAX_DEPTH = 8 * (CACHE_VARIANT_MAX_SIZE - SPAN_KEY_HEAD) - 1,
};

/* A zone's NSEC or NSEC3 chain. Its `generation` is in the key of the zone's spans and RRsets, so
 * they go when this does. */
struct nsec_chain {
    uint64_t generation;
    uint32_t negative_ttl; /* by the last SOA seen, which it outlives; no older span is used */
    bool hashed;
    uint8_t salt_size;
    uint16_t iterations;
    uint16_t depth_count;
    uint16_t depths[MAX_DEPTHS]; /* deepest first */
    uint8_t salt[];
};

/* The positions follow, and then the record. */
struct kept_span {
    const struct rrset *record;
    uint32_t received;
    uint16_t owner_size, next_size;
    uint8_t positions[];
};

struct kept_zone {
    struct zone_store store;
    const struct caches *caches;
    const struct nsec_chain *chain;
    struct cache_key key;
    struct nsec3 parameters;
    uint32_t now;
    uint64_t view;
};

static struct cache_key chain_key(const struct caches *caches, struct name zone)
{
    return cache_key(caches->chains.table, (struct question){zone, TYPE_SOA});
}

static bool open_zone(struct kept_zone *known, const struct caches *caches, uint64_t view,
                      struct name zone, uint32_t now)
{
    *known = (struct kept_zone){
        {.zone = zone}, caches, .key = chain_key(caches, zone), .now = now, .view = view};
    const struct nsec_chain_item *item = nsec_chain_cache_find(caches->chains, &known->key, now);
    if (!item)
        return false;
    const struct nsec_chain *chain = known->chain = nsec_chain_item_value(item);
    known->parameters =
        (struct nsec3){.iterations = chain->iterations, .salt = {chain->salt, chain->salt_size}};
    known->store.parameters = chain->hashed ? &known->parameters : NULL;
    return true;
}

/* What the keys of its spans and RRsets start with. */
static uint8_t *write_generation(const struct kept_zone *known, uint8_t *at)
{
    uint64_t generation = known->chain->generation ^ known->view;
    return mempcpy(at, &generation, sizeof generation);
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

/* The depth is WRAPPING, or at most MAX_DEPTH. */
static struct bytes span_variant(const struct kept_zone *known, const struct position *position,
                                 uint16_t depth, uint8_t variant[CACHE_VARIANT_MAX_SIZE])
{
    uint8_t *prefix = variant + SPAN_KEY_HEAD;
    size_t size = depth > MAX_DEPTH ? 0 : depth / 8U + 1;
    size_t given = MIN(size, (size_t)position->size);
    store16(write_generation(known, variant), depth);
    memcpy(prefix, position->bytes, given);
    if (given < size)
        memset(prefix + given, 0, size - given);
    else if (size > 0)
        prefix[size - 1] = position->bytes[size - 1] & (uint8_t)(0xff00 >> depth % 8);
    return (struct bytes){variant, SPAN_KEY_HEAD + size};
}

static struct cache_key span_key(const struct kept_zone *known, struct bytes variant)
{
    struct cache_key key = cache_key_variant(known->caches->spans.table, &known->key, variant);
    key.question.type = known->chain->hashed ? TYPE_NSEC3 : TYPE_NSEC;
    return key;
}

struct rrset_variant {
    uint8_t generation[sizeof(uint64_t)];
    uint8_t zone_labels;
};

static struct cache_key rrset_key(const struct kept_zone *known, struct question question,
                                  struct rrset_variant *variant)
{
    const struct cache *table = known->caches->rrsets.table;
    struct cache_key plain = cache_key(table, question);
    write_generation(known, variant->generation);
    variant->zone_labels = known->store.zone.labels;
    return cache_key_variant(table, &plain, (struct bytes){(uint8_t *)variant, sizeof *variant});
}

struct name spans_zone_of(const struct rrset_item *item)
{
    const uint8_t *variant = cache_item_key(&item->head) + item->head.name_size;
    return name_suffix(cache_item_name(&item->head),
                       variant[offsetof(struct rrset_variant, zone_labels)]);
}

static bool span_holds(const struct kept_span *span, const struct position *position)
{
    struct bytes owner = {span->positions, span->owner_size};
    struct bytes next = {span->positions + span->owner_size, span->next_size};
    bool from_owner = compare(owner, bytes_of(position)) <= 0;
    bool before_next = compare(bytes_of(position), next) < 0;
    return compare(owner, next) < 0 ? from_owner && before_next : from_owner || before_next;
}

static bool take_span(const struct kept_zone *known, const struct cache_key *key,
                      const struct position *position, struct rrset *found)
{
    const struct span_item *item = span_cache_find(known->caches->spans, key, known->now);
    if (!item)
        return false;
    const struct kept_span *span = span_item_value(item);
    /* RFC 9077 3.4. A wildcard's proof comes without the SOA, which may be seen only later. */
    uint32_t expires = MIN(item->head.expires, span->received + known->chain->negative_ttl);
    if (expires <= known->now || !span_holds(span, position))
        return false;
    *found = *span->record;
    found->ttl = expires - known->now;
    return true;
}

/* The deepest comes first, so a newer and narrower span hides an older one. But every denial of a
 * name seeks a wildcard, whose span lies beyond its own length only if names exist below it. */
static size_t first_try(const struct nsec_chain *chain, size_t depths,
                        const struct position *position)
{
    size_t size = position->size, first = 0;
    if (!chain->hashed && size >= 2 && position->bytes[size - 2] == '*')
        while (first + 1 < depths && chain->depths[first] >= 8 * size)
            first++;
    return first;
}

/* A few depths go through each step together, so that their waits for memory overlap, and no hash
 * reads what has only just been written. */
static bool find_span(const struct zone_store *store, const struct position *position,
                      struct rrset *found)
{
    enum {
        BATCH = 4
    };
    const struct kept_zone *known = CONTAINER_OF(store, struct kept_zone, store);
    size_t depths = MIN(known->chain->depth_count, (size_t)MAX_DEPTHS);
    size_t next = first_try(known->chain, depths, position);
    for (size_t first = 0; first < depths; first += BATCH) {
        size_t count = MIN(depths - first, (size_t)BATCH);
        uint8_t buffers[BATCH][CACHE_VARIANT_MAX_SIZE];
        struct bytes variants[BATCH];
        struct cache_key keys[BATCH];
        for (size_t i = 0; i < count; i++, next = next + 1 < depths ? next + 1 : 0)
            variants[i] = span_variant(known, position, known->chain->depths[next], buffers[i]);
        for (size_t i = 0; i < count; i++) {
            keys[i] = span_key(known, variants[i]);
            cache_prefetch_set(known->caches->spans.table, &keys[i]);
        }
        for (size_t i = 0; i < count; i++)
            if (take_span(known, &keys[i], position, found))
                return true;
    }
    return false;
}

static bool find_rrset(const struct zone_store *store, struct question question,
                       struct rrset *found)
{
    const struct kept_zone *known = CONTAINER_OF(store, struct kept_zone, store);
    struct rrset_variant variant;
    struct cache_key key = rrset_key(known, question, &variant);
    const struct rrset_item *item = rrset_cache_find(known->caches->rrsets, &key, known->now);
    if (!item)
        return false;
    *found = *rrset_item_value(item);
    found->ttl = item->head.expires - known->now;
    return true;
}

bool spans_answer(const struct caches *caches, const struct trust_policy *policy,
                  struct question question, uint32_t now, struct synthesis *synthesis)
{
    return spans_answer_in_view(caches, 0, policy, question, now, synthesis);
}

bool spans_answer_in_view(const struct caches *caches, uint64_t view,
                          const struct trust_policy *policy, struct question question, uint32_t now,
                          struct synthesis *synthesis)
{
    struct name zone;
    unsigned min_labels;
    synthesis->work = (struct work){0};
    if (!synthesis_scope(policy, question, &zone, &min_labels))
        return false;
    struct kept_zone known;
    while (!open_zone(&known, caches, view, zone, now)) {
        const struct trust_link *link = caches_find_link(caches, zone, now);
        if (zone.labels <= min_labels || (link && !trust_link_is_no_cut(link)))
            return false;
        zone = name_parent(zone);
    }
    known.store.ds2_type = policy->ds2_type;
    known.store.find_span = find_span;
    known.store.find_rrset = find_rrset;
    return synthesize(synthesis, &known.store, question);
}

static bool uses_same_chain(const struct kept_zone *known, const struct nsec3 *parameters)
{
    const struct nsec3 *old = known->store.parameters;
    return known->chain &&
           (old && parameters ? nsec3_same_parameters(old, parameters) : old == parameters);
}

/* False if the depth is there already, or deeper than all of a full list. */
static bool add_depth(struct nsec_chain *item, uint16_t depth)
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

static bool store_chain(struct kept_zone *known, struct reader *reader,
                        const struct nsec_chain *head, const uint8_t *salt)
{
    struct nsec_chain_item *item =
        nsec_chain_item_new(&known->key, known->now + MAX_TTL, sizeof *head + head->salt_size);
    if (!item)
        return false;
    struct nsec_chain *stored = nsec_chain_item_value(item);
    *stored = *head;
    if (salt)
        memcpy(stored->salt, salt, head->salt_size);
    nsec_chain_cache_insert(known->caches->chains, reader, &known->key, item, known->now);
    return open_zone(known, known->caches, known->view, known->store.zone, known->now) &&
           known->chain->generation == head->generation;
}

static uint32_t known_negative_ttl(const struct kept_zone *known)
{
    return known->chain ? known->chain->negative_ttl : MAX_NEGATIVE_TTL;
}

/* RFC 9077 3. The SOA's own TTL has run down in the farm's cache, but its signatures have the
 * original. One that was not verified can only lower it, and not below what is left. */
static uint32_t negative_ttl_of(const struct rrset *soa)
{
    uint32_t original = soa->signatures.first ? UINT32_MAX : 0;
    for (const struct rdata *record = soa->signatures.first; record; record = record->next)
        original = MIN(original, rrsig_of(record).original_ttl);
    uint32_t ttl = MIN(MAX(original, soa->ttl), soa_minimum(soa->records.first));
    return MIN(ttl, (uint32_t)MAX_NEGATIVE_TTL);
}

/* A zone with no spans yet gets an empty chain to remember it in. */
static bool note_soa(struct kept_zone *known, struct reader *reader, const struct rrset *soa)
{
    uint32_t ttl = negative_ttl_of(soa);
    if (ttl == known_negative_ttl(known))
        return true;
    struct nsec_chain head = known->chain ? *known->chain : (struct nsec_chain){0};
    if (!known->chain)
        random_fill(&head.generation, sizeof head.generation);
    head.negative_ttl = ttl;
    return store_chain(known, reader, &head, known->chain ? known->chain->salt : NULL);
}

/* Makes the zone's chain this record's, and adds the depth. If two workers do so at once, one's
 * depth is lost until the next response brings it again. */
static bool update_zone(struct kept_zone *known, struct reader *reader, const struct rrset *record,
                        uint16_t depth)
{
    struct nsec3 nsec3 =
        record->type == TYPE_NSEC3 ? nsec3_of(record->records.first) : (struct nsec3){0};
    struct nsec_chain head = {.negative_ttl = known_negative_ttl(known),
                              .hashed = record->type == TYPE_NSEC3,
                              .salt_size = (uint8_t)nsec3.salt.size,
                              .iterations = nsec3.iterations};
    bool same = uses_same_chain(known, head.hashed ? &nsec3 : NULL);
    if (same)
        head = *known->chain;
    else
        random_fill(&head.generation, sizeof head.generation);
    return (!add_depth(&head, depth) && same) || store_chain(known, reader, &head, nsec3.salt.data);
}

static bool is_worth_keeping(const struct rrset *rrset)
{
    return rrset->ttl > 0 && rrset_clone_size(rrset) <= MAX_RRSET_BYTES;
}

static void keep_span(const struct kept_zone *known, struct reader *reader,
                      const struct rrset *record, const struct position *owner,
                      const struct position *next)
{
    uint8_t variant[CACHE_VARIANT_MAX_SIZE];
    struct cache_key key =
        span_key(known, span_variant(known, owner, parting_depth(owner, next), variant));
    size_t offset = roundup(sizeof(struct kept_span) + owner->size + next->size, sizeof(void *));
    uint32_t ttl = MIN(record->ttl, known->chain->negative_ttl);
    struct span_item *item =
        span_item_new(&key, known->now + ttl, offset + rrset_clone_size(record));
    if (!item)
        return;
    struct kept_span *span = span_item_value(item);
    *span = (struct kept_span){rrset_clone(record, (char *)span + offset), known->now,
                               (uint16_t)owner->size, (uint16_t)next->size};
    memcpy(mempcpy(span->positions, owner->bytes, owner->size), next->bytes, next->size);
    span_cache_insert(known->caches->spans, reader, &key, item, known->now);
}

static void keep_rrset(const struct kept_zone *known, struct reader *reader, struct name name,
                       const struct rrset *rrset)
{
    struct rrset_variant variant;
    struct cache_key key = rrset_key(known, (struct question){name, rrset->type}, &variant);
    struct rrset_item *item =
        is_worth_keeping(rrset)
            ? rrset_item_new(&key, known->now + rrset->ttl, rrset_clone_size(rrset))
            : NULL;
    if (!item)
        return;
    rrset_clone(rrset, rrset_item_value(item));
    rrset_cache_insert(known->caches->rrsets, reader, &key, item, known->now);
}

static void learn(const struct caches *caches, struct reader *reader, uint64_t view,
                  const struct evidence *evidence, uint32_t received)
{
    struct kept_zone known;
    struct name zone = evidence->denial.zone;
    bool kept = false;
    open_zone(&known, caches, view, zone, received);
    if (evidence->soa && !note_soa(&known, reader, evidence->soa))
        return;
    for (size_t i = 0; i < evidence->denial.count; i++) {
        const struct rrset *record = evidence->denial.rrsets[i];
        struct position owner;
        struct position next;
        if (!synthesis_span(record, zone, &owner, &next))
            continue;
        uint16_t depth = parting_depth(&owner, &next);
        if ((depth > MAX_DEPTH && depth != WRAPPING) || !is_worth_keeping(record))
            continue;
        if (!update_zone(&known, reader, record, depth))
            return;
        keep_span(&known, reader, record, &owner, &next);
        kept = true;
    }
    struct name_buf wildcard;
    if (kept && evidence->soa)
        keep_rrset(&known, reader, zone, evidence->soa);
    if (kept && evidence->expansion)
        keep_rrset(&known, reader, name_wildcard(&wildcard, evidence->encloser),
                   evidence->expansion);
}

void spans_learn(const struct caches *caches, struct reader *reader, const struct answer *answer,
                 uint32_t received)
{
    spans_learn_in_view(caches, reader, 0, answer, received);
}

void spans_learn_in_view(const struct caches *caches, struct reader *reader, uint64_t view,
                         const struct answer *answer, uint32_t received)
{
    for (const struct evidence *evidence = answer->evidence; evidence; evidence = evidence->next)
        if (!evidence->denial.csn.wire)
            learn(caches, reader, view, evidence, received);
    const struct rrset *only = answer->count == 1 ? answer->rrsets[0] : NULL;
    if (only && only->type == TYPE_SOA && answer->verdict.reason == REASON_SECURE) {
        struct kept_zone known;
        open_zone(&known, caches, view, only->owner, received);
        note_soa(&known, reader, only);
    }
}

bool spans_forget(const struct caches *caches, struct reader *reader, struct name zone)
{
    struct cache_key key = chain_key(caches, zone);
    size_t removed = 0;
    return cache_remove(caches->chains.table, reader, &key, &removed);
}
