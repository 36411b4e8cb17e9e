/* Who may ask. Read-only once built, so any thread may read it. */
#pragma once

#include "dataplane/base/prefix_table.h"

struct acl {
    struct prefix_table verdicts;
};

/* The longest prefix decides, and of two that are equal, the excluded one. Free it even if this
 * fails. */
bool acl_init(struct acl *acl, const struct prefix_list *list);
void acl_free(struct acl *acl);
bool acl_allows(const struct acl *acl, const struct ip_address *ip);
