/* Who may ask. Read-only once built, so any thread may read it.
 *
 * It is a trie that takes an octet at each step. A search
 * costs as many steps as the matching prefix has octets, however long the list. */
#pragma once

#include <stddef.h>

#include "dataplane/base/address.h"

struct acl {
    /* An entry is 0 to refuse, 1 to allow, or the number of the next node. Nodes 0 and 1 are the
     * roots for IPv6 and IPv4; the latter has its own, so that ::/0 does not take it in. */
    uint32_t (*nodes)[UINT8_MAX + 1];
    size_t count, capacity;
};

/* The longest prefix decides, and of two that are equal, the excluded one. Free it even if this
 * fails. */
bool acl_init(struct acl *acl, const struct prefix_list *list);
void acl_free(struct acl *acl);
bool acl_allows(const struct acl *acl, const struct ip_address *ip);
