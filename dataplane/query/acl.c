#include "dataplane/query/acl.h"

#include <stdlib.h>

#include "validator/util.h"

enum {
    REFUSE,
    ALLOW,
    ROOTS,
    MAX_NODES = 1 << 18, /* 256 MiB: some 50,000 scattered IPv6 networks */
};

static bool add_node(struct acl *acl)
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
    memset(acl->nodes[acl->count++], 0, sizeof *acl->nodes);
    return true;
}

static bool add_prefix(struct acl *acl, const struct prefix *prefix)
{
    size_t size;
    const uint8_t *octet = ip_native(&prefix->ip, &size);
    size_t bits = prefix->length - MIN(prefix->length, 8 * (sizeof prefix->ip - size));
    size_t node = ip_is_v4(&prefix->ip);
    for (; bits > 8; bits -= 8, octet++) {
        if (acl->nodes[node][*octet] == ALLOW)
            return true;
        if (acl->nodes[node][*octet] == REFUSE) {
            if (!add_node(acl))
                return false;
            acl->nodes[node][*octet] = (uint32_t)acl->count - 1;
        }
        node = acl->nodes[node][*octet];
    }
    unsigned host = UINT8_MAX >> bits;
    for (unsigned i = 0; i <= host; i++)
        acl->nodes[node][(*octet & ~host) | i] = ALLOW;
    return true;
}

bool acl_init(struct acl *acl, const struct prefix_list *allowed)
{
    *acl = (struct acl){0};
    bool built = true;
    while (built && acl->count < ROOTS)
        built = add_node(acl);
    for (size_t i = 0; built && i < allowed->count; i++)
        built = add_prefix(acl, &allowed->items[i]);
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
