/* A client group's file is refused with a remedy, or else each prefix that it gives is in the
 * group. */
#include <stdio.h>

#include "control/config/groups.h"
#include "tests/fuzz/text.h"

static void require_members(struct group_members *members)
{
    struct client_groups *groups = members->groups;
    size_t count = members->count;
    struct ip_address *addresses = calloc(count + 1, sizeof *addresses);
    REQUIRE(addresses);
    for (size_t i = 0; i < count; i++)
        addresses[i] = members->entries[i].prefix.ip;
    REQUIRE(groups_settle(members, &(struct error){0}));
    for (size_t i = 0; i < count; i++)
        REQUIRE(group_of(groups, &addresses[i]) == group_named(groups, "family"));
    free(addresses);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char value[64];
    snprintf(value, sizeof value, "family,file=%s", file_of(data, size));
    struct client_groups groups = {0};
    struct group_members members = {&groups};
    struct error error;
    if (parse_client_group(NULL, &members, value, &error))
        require_members(&members);
    else
        REQUIRE(strstr(error.text, "/proc/self/fd/") && strstr(error.text, "; "));
    free(members.entries);
    free(groups.names);
    prefix_table_free(&groups.members);
    return 0;
}
