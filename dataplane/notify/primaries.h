/* Where a policy zone is transferred from, and how the workers say that it has changed. */
#pragma once

#include <stdatomic.h>

#include "dataplane/base/address.h"
#include "dataplane/notify/tsig.h"

enum {
    MAX_PRIMARIES = 8,
};

/* Read-only once built, so any thread may read it. */
struct primaries {
    struct address addresses[MAX_PRIMARIES];
    size_t count;
    struct tsig_key key;
};

/* The workers add to it, and the control plane takes from it. No number of messages makes it grow.
 */
struct notify_inbox {
    _Atomic unsigned senders; /* a bit for each primary, by its place */
    _Atomic uint64_t badly_signed;
};
