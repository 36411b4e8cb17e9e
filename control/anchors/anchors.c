#include "control/anchors/anchors.h"

#include "control/commands/table.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

bool anchors_compose(const struct daemon *daemon, const struct config *config,
                     struct policy *policy, struct error *error)
{
    return policy_copy(policy, &config->settings.policy) &&
           policy_add_anchors(policy, &config->managed);
}

const char *anchors_trouble(const struct daemon *daemon)
{
    return NULL;
}
void anchors_visit_keys(const struct daemon *daemon,
                        void (*visit)(void *context, const struct anchor_key_status *key),
                        void *context)
{
}
size_t anchors_negative_count(const struct daemon *daemon)
{
    return 0;
}

const struct service anchor_service = {.start = daemon_apply};
const struct command anchor_commands[] = {{0}};
