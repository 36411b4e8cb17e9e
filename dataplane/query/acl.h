/* Who may ask. Read-only once built, so any thread may read it. */
#pragma once

#include "dataplane/settings.h"

struct acl {
    /* Sorted and disjoint. IPv4 has its own, so that ::/0 does not take it in. */
    struct acl_ranges {
        struct acl_range {
            unsigned __int128 first, last;
        } * items;
        size_t count;
    } v6, v4;
};

bool acl_init(struct acl *acl, const struct prefix_list *allowed);
void acl_free(struct acl *acl);
bool acl_allows(const struct acl *acl, const struct ip_address *ip);
