#include "dataplane/base/prefix_table.h"

#include <endian.h>
#include <stdlib.h>

typedef unsigned __int128 number;

enum {
    SLICES = 1 << 16,
    SLICE_SHIFT = 128 - 16,
    FEW_RANGES = 16, /* need no slices */
};

static inline number number_of(const struct ip_address *ip, bool is_v4)
{
    uint64_t halves[2];
    memcpy(halves, ip->bytes, sizeof halves);
    return is_v4 ? (number)be64toh(halves[1]) << IPV4_PREFIX_BASE
                 : (number)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static bool is_v4_prefix(const struct prefix *prefix)
{
    return prefix->length >= IPV4_PREFIX_BASE && ip_is_v4(&prefix->ip);
}

static number last_of(const struct prefix *prefix)
{
    bool is_v4 = is_v4_prefix(prefix);
    unsigned length = prefix->length - (is_v4 ? IPV4_PREFIX_BASE : 0);
    return number_of(&prefix->ip, is_v4) | (length < 128 ? ~(number)0 >> length : 0);
}

/* IPv6 first. A prefix comes before those inside it. */
static int compare_entries(const void *one, const void *other)
{
    const struct prefix_entry *a = one, *b = other;
    return is_v4_prefix(&a->prefix) - is_v4_prefix(&b->prefix)
               ?: memcmp(&a->prefix.ip, &b->prefix.ip, sizeof a->prefix.ip)
               ?: a->prefix.length - b->prefix.length
               ?: (a->value > b->value) - (a->value < b->value);
}

static void start_range(struct range_list *list, number start, uint32_t value)
{
    if (list->count > 0 && list->starts[list->count - 1] == start)
        list->count--;
    if (list->count > 0 && list->values[list->count - 1] == value)
        return;
    list->starts[list->count] = start;
    list->values[list->count++] = value;
}

static void flatten(struct range_list *list, const struct prefix_entry *entries, size_t count)
{
    const struct prefix_entry *open[128 + 1]; /* each inside the one before */
    size_t depth = 0;
    start_range(list, 0, 0);
    for (size_t i = 0; i <= count; i++) {
        const struct prefix *next = i < count ? &entries[i].prefix : NULL;
        number first = next ? number_of(&next->ip, is_v4_prefix(next)) : ~(number)0;
        while (depth > 0 && last_of(&open[depth - 1]->prefix) < first) {
            number after = last_of(&open[--depth]->prefix) + 1;
            start_range(list, after, depth > 0 ? open[depth - 1]->value : 0);
        }
        if (!next)
            break;
        if (depth > 0 && open[depth - 1]->prefix.length == next->length)
            depth--;
        open[depth++] = &entries[i];
        start_range(list, first, entries[i].value);
    }
}

static bool build(struct range_list *list, const struct prefix_entry *entries, size_t count)
{
    if (count == 0)
        return true;
    list->starts = calloc(2 * count + 1, sizeof *list->starts);
    list->values = calloc(2 * count + 1, sizeof *list->values);
    if (!list->starts || !list->values)
        return false;
    flatten(list, entries, count);
    if (list->count <= FEW_RANGES)
        return true;
    list->slices = calloc(SLICES + 1, sizeof *list->slices);
    if (!list->slices)
        return false;
    uint32_t range = 0;
    for (size_t slice = 0; slice < SLICES; slice++) {
        while (range + 1 < list->count && list->starts[range + 1] <= (number)slice << SLICE_SHIFT)
            range++;
        list->slices[slice] = range;
    }
    list->slices[SLICES] = (uint32_t)list->count - 1;
    return true;
}

bool prefix_table_init(struct prefix_table *table, struct prefix_entry entries[], size_t count)
{
    *table = (struct prefix_table){0};
    if (count == 0)
        return true;
    size_t v6_count = 0;
    for (size_t i = 0; i < count; i++) {
        entries[i].prefix = prefix_network(&entries[i].prefix);
        v6_count += !is_v4_prefix(&entries[i].prefix);
    }
    qsort(entries, count, sizeof *entries, compare_entries);
    return build(&table->families[0], entries, v6_count) &&
           build(&table->families[1], entries + v6_count, count - v6_count);
}

void prefix_table_free(struct prefix_table *table)
{
    for (struct range_list *list = table->families; list < table->families + 2; list++) {
        free(list->starts);
        free(list->values);
        free(list->slices);
    }
    *table = (struct prefix_table){0};
}

size_t prefix_table_bytes(const struct prefix_table *table)
{
    size_t bytes = 0;
    for (const struct range_list *list = table->families; list < table->families + 2; list++)
        bytes += list->count * (sizeof *list->starts + sizeof *list->values) +
                 (list->slices ? (SLICES + 1) * sizeof *list->slices : 0);
    return bytes;
}

uint32_t prefix_table_find(const struct prefix_table *table, const struct ip_address *ip)
{
    bool is_v4 = ip_is_v4(ip);
    const struct range_list *list = &table->families[is_v4];
    if (list->count == 0)
        return 0;
    number address = number_of(ip, is_v4);
    size_t first = 0;
    size_t count = list->count;
    if (list->slices) {
        const uint32_t *slice = &list->slices[address >> SLICE_SHIFT];
        first = slice[0];
        count = slice[1] - first + 1;
    }
    for (; count > 1; count -= count / 2)
        first += list->starts[first + count / 2] <= address ? count / 2 : 0;
    return list->values[first];
}
