/* Finding the trust links of busy zones that are soon to expire. One worker per list. */
#pragma once

#include "dataplane/context/context.h"

enum {
    MAX_LINK_REFRESHES = 8, /* noted in one turn */
};

struct link_refresh_list {
    struct worker_context *context;
    size_t count;
    struct name_buf names[MAX_LINK_REFRESHES];
};

/* As caches_find_link, but notes the link if it is due. */
const struct trust_link *link_refresh_find(struct link_refresh_list *list, struct name name);
/* Sets the link whose keys judge this one; NULL at an anchor. False if it is not cached. */
bool link_refresh_find_parent(struct link_refresh_list *list, struct name name,
                              const struct trust_link **parent);
