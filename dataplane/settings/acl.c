#include "dataplane/settings/acl.h"

#include <stdlib.h>

enum {
    ALLOW = 1,
    REFUSE,
};

bool acl_init(struct acl *acl, const struct prefix_list *list)
{
    *acl = (struct acl){0};
    struct prefix_entry *entries = calloc(list->count + 1, sizeof *entries);
    for (size_t i = 0; entries && i < list->count; i++)
        entries[i] =
            (struct prefix_entry){list->items[i], list->items[i].excluded ? REFUSE : ALLOW};
    bool built = entries && prefix_table_init(&acl->verdicts, entries, list->count);
    free(entries);
    return built;
}

void acl_free(struct acl *acl)
{
    prefix_table_free(&acl->verdicts);
}

bool acl_allows(const struct acl *acl, const struct ip_address *ip)
{
    return prefix_table_find(&acl->verdicts, ip) == ALLOW;
}
