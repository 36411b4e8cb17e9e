/* All that is needed to answer a query, now or later. Plain data. */
#pragma once

#include "dataplane/client/client.h"
#include "dataplane/client/return_path.h"
#include "validator/wire/query.h"

struct request {
    struct client client;
    struct return_path path;
    struct query query;
    struct detour *detour; /* set while a rewritten reply waits for another question's answer */
};
