/* The prefixes in which DNS64 puts IPv4 addresses. Read-only once built. */
#pragma once

#include "dataplane/settings/groups.h"

enum {
    MAX_DNS64_PREFIXES = 16,
    MAX_DNS64_EXCLUSIONS = 64,
};

struct dns64_prefix {
    struct prefix prefix; /* of a length that RFC 6052 2.2 allows */
    struct audience audience;
    /* An IPv6 prefix holds AAAA records to ignore, and an IPv4 one A records not to translate. */
    size_t exclusion_count;
    struct prefix exclusions[MAX_DNS64_EXCLUSIONS];
};

struct dns64 {
    size_t count;
    struct dns64_prefix prefixes[MAX_DNS64_PREFIXES];
};
