#include "dataplane/query/acl.h"

#include <endian.h>
#include <stdlib.h>

#include "validator/util.h"

static unsigned __int128 number_of(const struct ip_address *ip)
{
    uint64_t halves[2];
    memcpy(halves, ip->bytes, sizeof halves);
    return (unsigned __int128)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

static int compare_ranges(const void *a, const void *b)
{
    const struct acl_range *left = a;
    const struct acl_range *right = b;
    return (left->first > right->first) - (left->first < right->first);
}

static bool build(struct acl_ranges *ranges, const struct prefix_list *allowed, bool v4)
{
    struct acl_range *items = calloc(allowed->count + 1, sizeof *items);
    *ranges = (struct acl_ranges){.items = items};
    if (!items)
        return false;
    size_t total = 0;
    for (size_t i = 0; i < allowed->count; i++) {
        const struct prefix *prefix = &allowed->items[i];
        unsigned __int128 host = prefix->length < 128 ? ~(unsigned __int128)0 >> prefix->length : 0;
        unsigned __int128 number = number_of(&prefix->ip);
        if (ip_is_v4(&prefix->ip) == v4)
            items[total++] = (struct acl_range){number & ~host, number | host};
    }
    qsort(items, total, sizeof *items, compare_ranges);
    for (size_t i = 0; i < total; i++) {
        if (ranges->count > 0 && items[i].first <= items[ranges->count - 1].last)
            items[ranges->count - 1].last = MAX(items[ranges->count - 1].last, items[i].last);
        else
            items[ranges->count++] = items[i];
    }
    return true;
}

bool acl_init(struct acl *acl, const struct prefix_list *allowed)
{
    *acl = (struct acl){0};
    return build(&acl->v4, allowed, true) && build(&acl->v6, allowed, false);
}

void acl_free(struct acl *acl)
{
    free(acl->v4.items);
    free(acl->v6.items);
}

bool acl_allows(const struct acl *acl, const struct ip_address *ip)
{
    const struct acl_ranges *ranges = ip_is_v4(ip) ? &acl->v4 : &acl->v6;
    unsigned __int128 number = number_of(ip);
    size_t low = 0;
    size_t high = ranges->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (ranges->items[middle].last < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low < ranges->count && ranges->items[low].first <= number;
}
