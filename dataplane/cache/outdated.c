#include "dataplane/cache/outdated.h"

#include <stdatomic.h>

#include "dataplane/cache/answer.h"
#include "dataplane/cache/spans.h"

/* Any total order serves, and this one is cheap. */
static bool sorts_before(struct name a, struct name b)
{
    return a.size != b.size ? a.size < b.size : memcmp(a.wire, b.wire, a.size) < 0;
}

/* Sets where the name is, or else where it belongs. */
static bool find(const struct outdated *outdated, struct name name, size_t *index)
{
    size_t low = 0;
    for (size_t high = outdated->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (sorts_before(name_of(&outdated->names[middle].name), name))
            low = middle + 1;
        else
            high = middle;
    }
    *index = low;
    return low < outdated->count && name_equal(name_of(&outdated->names[low].name), name);
}

static bool add_mark(struct outdated *outdated, struct name name, enum mark mark)
{
    size_t i;
    if (!find(outdated, name, &i)) {
        if (outdated->count == MAX_MARKED_NAMES)
            return false;
        struct marked_name *place = &outdated->names[i];
        memmove(place + 1, place, (outdated->count++ - i) * sizeof *place);
        *place = (struct marked_name){0};
        name_store(&place->name, name);
    }
    outdated->names[i].marks[mark] = outdated->generation;
    return true;
}

static bool add_marks(struct outdated *outdated, struct name name, enum mark at, enum mark above)
{
    bool fits = add_mark(outdated, name, at);
    while (fits && name.labels > 0) {
        name = name_parent(name);
        fits = add_mark(outdated, name, above);
    }
    return fits;
}

static void carry_over(struct outdated *next, const struct outdated *last, uint64_t swept,
                       uint64_t removed)
{
    next->count = 0;
    for (size_t i = 0; i < last->count; i++) {
        const uint64_t *marks = last->names[i].marks;
        bool needed = false;
        for (enum mark mark = 0; mark < MARK_COUNT; mark++)
            needed |= marks[mark] > swept && marks[mark] != removed;
        if (!needed)
            continue;
        struct marked_name *kept = &next->names[next->count++];
        *kept = last->names[i];
        for (enum mark mark = 0; mark < MARK_COUNT; mark++)
            if (marks[mark] <= swept || marks[mark] == removed)
                kept->marks[mark] = 0;
    }
}

void outdated_extend(struct outdated *next, const struct outdated *last,
                     const struct flush_scope *scope, uint64_t swept, uint64_t removed)
{
    uint64_t now = next->generation = last->generation + 1;
    next->failures = scope->failures ? now : last->failures;
    next->about_keys = scope->about_keys ? now : last->about_keys;
    /* An alias may have led a held failure into the zone. */
    next->held_failures = scope->failures || scope->zone_count > 0 ? now : last->held_failures;
    carry_over(next, last, swept, removed);
    bool fits = true;
    for (size_t i = 0; fits && i < scope->zone_count; i++)
        fits = add_marks(next, scope->zones[i], MARK_ZONE, MARK_ABOVE_ZONE);
    for (size_t i = 0; fits && i < scope->name_count; i++)
        fits = add_marks(next, scope->names[i], MARK_NAME, MARK_ABOVE_NAME);
    if (!fits) {
        next->count = 0;
        next->held_failures = now;
        add_mark(next, NAME_ROOT, MARK_ZONE);
    }
}

/* One item under test. */
struct test {
    const struct outdated *outdated;
    uint32_t age; /* in generations; an item holds only the low bits of its own */
};

static struct test test_of(const struct outdated *outdated, const struct cache_item *item)
{
    uint32_t generation = atomic_load_explicit(&item->generation, memory_order_relaxed);
    return (struct test){outdated, (uint32_t)outdated->generation - generation};
}

static bool predates(const struct test *test, uint64_t mark)
{
    return mark && test->age > test->outdated->generation - mark;
}

static bool is_marked(const struct test *test, struct name name, enum mark mark)
{
    size_t i;
    return find(test->outdated, name, &i) && predates(test, test->outdated->names[i].marks[mark]);
}

static bool is_in_marked_zone(const void *test, struct name name)
{
    for (; !is_marked(test, name, MARK_ZONE); name = name_parent(name))
        if (name.labels == 0)
            return false;
    return true;
}

static bool name_goes(const struct test *test, struct name name)
{
    return is_in_marked_zone(test, name) || is_marked(test, name, MARK_NAME);
}

static bool is_sentinel(struct name name)
{
    static const char prefix[] = "root-key-sentinel-";
    return name.wire[0] >= sizeof prefix && memcmp(name.wire + 1, prefix, sizeof prefix - 1) == 0;
}

bool outdated_answer(void *outdated, const struct answer_item *item)
{
    struct test test = test_of(outdated, &item->head);
    struct name name = cache_item_name(&item->head);
    /* The key history does not follow signatures over DNSKEY sets, which an alias may lead to. */
    bool may_hold_keys = item->head.type == TYPE_DNSKEY || item->head.type == TYPE_ANY;
    return (predates(&test, test.outdated->failures) &&
            reason_is_failure(answer_item_value(item)->reason)) ||
           (predates(&test, test.outdated->about_keys) && (is_sentinel(name) || may_hold_keys)) ||
           name_goes(&test, name) ||
           (test.outdated->count > 0 && cached_answer_has_alias_to(item, is_in_marked_zone, &test));
}

bool outdated_link(void *outdated, const struct link_item *item)
{
    struct test test = test_of(outdated, &item->head);
    struct name name = cache_item_name(&item->head);
    return name_goes(&test, name) ||
           (reason_is_failure(link_item_value(item)->reason) &&
            (predates(&test, test.outdated->failures) || is_marked(&test, name, MARK_ABOVE_NAME)));
}

bool outdated_failure(void *outdated, const struct failure_item *item)
{
    struct test test = test_of(outdated, &item->head);
    return predates(&test, test.outdated->held_failures) ||
           is_marked(&test, cache_item_name(&item->head), MARK_NAME);
}

/* A span of a zone above may cover names in the scope, too. */
static bool proofs_go(const struct outdated *outdated, const struct cache_item *item,
                      struct name zone)
{
    struct test test = test_of(outdated, item);
    return name_goes(&test, zone) || is_marked(&test, zone, MARK_ABOVE_ZONE) ||
           is_marked(&test, zone, MARK_ABOVE_NAME);
}

bool outdated_nsec_chain(void *outdated, const struct nsec_chain_item *item)
{
    return proofs_go(outdated, &item->head, cache_item_name(&item->head));
}

/* A worker that has not yet caught up may add these two to the chain of one that has. */

bool outdated_span(void *outdated, const struct span_item *item)
{
    return proofs_go(outdated, &item->head, cache_item_name(&item->head));
}

bool outdated_rrset(void *outdated, const struct rrset_item *item)
{
    return proofs_go(outdated, &item->head, spans_zone_of(item));
}
