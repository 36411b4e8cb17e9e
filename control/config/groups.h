/* The --client-group key. Control plane only. */
#pragma once

#include "control/config/values.h"

/* The groups while they are being read. */
struct group_members {
    struct client_groups *groups;
    struct prefix_entry *entries;
    size_t count, capacity;
};

value_parser parse_client_group; /* struct group_members */

/* Builds the table of the groups, and empties `members`. */
bool groups_settle(struct group_members *members, struct error *error);
/* Adds the group that an option names. */
bool groups_add_to_audience(const struct client_groups *groups, const char *name,
                            struct audience *audience, struct error *error);
