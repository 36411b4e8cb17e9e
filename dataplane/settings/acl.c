#include "dataplane/settings/acl.h"

#include <stdlib.h>

#include "validator/base/util.h"

enum {
    REFUSE,
    ALLOW,
    ROOTS,
    MAX_NODES = 1 << 18, /* 256 MiB: some 50,000 scattered IPv6 networks */
};

static bool add_node(struct acl *acl, uint32_t verdict)
{
    if (acl->count == acl->capacity) {
        size_t capacity = MAX(2 * acl->capacity, (size_t)16);
        void *nodes =
            capacity <= MAX_NODES ? reallocarray(acl->nodes, capacity, sizeof *acl->nodes) : NULL;
        if (!nodes)
            return false;
        acl->nodes = nodes;
        acl->capacity = capacity;
    }
    for (size_t i = 0; i <= UINT8_MAX; i++)
        acl->nodes[acl->count][i] = verdict;
    acl->count++;
    return true;
}

/* No longer prefix has been added yet, so the entries that it overwrites are verdicts. */
static bool add_prefix(struct acl *acl, const struct prefix *prefix)
{
    size_t size;
    const uint8_t *octet = ip_native(&prefix->ip, &size);
    uint32_t verdict = prefix->excluded ? REFUSE : ALLOW;
    unsigned bits = prefix_native_length(prefix);
    size_t node = ip_is_v4(&prefix->ip);
    for (; bits > 8; bits -= 8, octet++) {
        uint32_t entry = acl->nodes[node][*octet];
        if (entry == verdict)
            return true;
        if (entry < ROOTS) {
            if (!add_node(acl, entry))
                return false;
            acl->nodes[node][*octet] = (uint32_t)acl->count - 1;
        }
        node = acl->nodes[node][*octet];
    }
    unsigned host = UINT8_MAX >> bits;
    for (unsigned i = 0; i <= host; i++)
        acl->nodes[node][(*octet & ~host) | i] = verdict;
    return true;
}

/* The one that is to decide comes later. */
static int compare_precedence(const void *one, const void *other)
{
    const struct prefix *a = one, *b = other;
    return (int)prefix_native_length(a) - (int)prefix_native_length(b) ?: a->excluded - b->excluded;
}

bool acl_init(struct acl *acl, const struct prefix_list *list)
{
    *acl = (struct acl){0};
    struct prefix *sorted = calloc(list->count + 1, sizeof *sorted);
    if (!sorted)
        return false;
    for (size_t i = 0; i < list->count; i++)
        sorted[i] = list->items[i];
    qsort(sorted, list->count, sizeof *sorted, compare_precedence);
    bool built = true;
    while (built && acl->count < ROOTS)
        built = add_node(acl, REFUSE);
    for (size_t i = 0; built && i < list->count; i++)
        built = add_prefix(acl, &sorted[i]);
    free(sorted);
    return built;
}

void acl_free(struct acl *acl)
{
    free(acl->nodes);
}

bool acl_allows(const struct acl *acl, const struct ip_address *ip)
{
    size_t size;
    const uint8_t *octet = ip_native(ip, &size);
    uint32_t entry = acl->nodes[ip_is_v4(ip)][*octet];
    while (entry >= ROOTS)
        entry = acl->nodes[entry][*++octet];
    return entry == ALLOW;
}
