/* The user that sigward runs as. Control plane only, at start-up. */
#pragma once

#include "control/config/config.h"
#include "dataplane/setup/credentials.h"

enum {
    MAX_GROUPS = 256,
};

struct account {
    bool is_other; /* than the one that started sigward; only then are the groups set */
    uid_t user;
    gid_t group, groups[MAX_GROUPS];
    size_t group_count;
};

bool account_find(const struct config *config, struct account *account, struct error *error);
/* Whether this process can become another user. */
bool account_is_reachable(void);
/* Whether a start would give this state directory to the user. */
bool account_may_be_given(const char *directory);
/* Every thread becomes the user, and gives up every capability. */
bool account_assume(const struct account *account, struct error *error);

/* Once the ports and the control socket are open: gives that socket and the state directory to the
 * user, and assumes the account. */
bool privileges_give_up(const struct config *config, struct error *error);
