/* Client groups. A client is in the one group with its longest prefix, and a group is known by its
 * place, which a reload may change. Read-only once built, so any thread may read it. */
#pragma once

#include <strings.h>

#include "dataplane/base/prefix_table.h"

enum {
    NO_GROUP = 0, /* of the clients that no prefix holds; its name is empty */
    MAX_CLIENT_GROUPS = 255,
    GROUP_NAME_SIZE = 32,
};

struct client_groups {
    size_t count;
    char (*names)[GROUP_NAME_SIZE]; /* in lower case; those of groups 1 to `count` */
    struct prefix_table members;
};

static inline unsigned group_of(const struct client_groups *groups, const struct ip_address *ip)
{
    return groups->count > 0 ? prefix_table_find(&groups->members, ip) : NO_GROUP;
}

static inline const char *group_name(const struct client_groups *groups, unsigned group)
{
    return group == NO_GROUP ? "" : groups->names[group - 1];
}

/* NO_GROUP if there is none. */
static inline unsigned group_named(const struct client_groups *groups, const char *name)
{
    unsigned group = (unsigned)groups->count;
    while (group != NO_GROUP && strcasecmp(group_name(groups, group), name) != 0)
        group--;
    return group;
}

/* Whom a setting is for. Zeroed, that is every client. */
struct audience {
    bool is_limited;
    uint64_t groups[(MAX_CLIENT_GROUPS + 1) / 64];
};

static inline void audience_add(struct audience *audience, unsigned group)
{
    audience->is_limited = true;
    audience->groups[group / 64] |= UINT64_C(1) << group % 64;
}

static inline bool audience_has(const struct audience *audience, unsigned group)
{
    return !audience->is_limited || (audience->groups[group / 64] >> group % 64 & 1);
}
