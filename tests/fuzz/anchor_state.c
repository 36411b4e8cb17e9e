/* Stored anchors are taken whole or not at all, and none takes the root's anchor away unless it
 * says that a command did. */
#include "control/anchors/merge.h"
#include "control/anchors/state.h"
#include "tests/fuzz/fuzz.h"

static void start_with(const char *text, size_t size)
{
    static struct config config;
    struct error error;
    REQUIRE(anchors_load_root(&config, &error));
    struct anchor_set set = {0};
    if (state_decode(&set, text, size, &error) != STATE_SOUND)
        REQUIRE(set.point_count == 0 && set.negative_count == 0);
    if (anchor_set_merge(&set, &config, 1800000000)) {
        struct trust_policy policy;
        REQUIRE(anchor_set_to_trust_policy(&set, &config.settings.policy, false, &policy));
        REQUIRE(trust_policy_anchor_at(&policy, NAME_ROOT) ||
                anchor_set_point(&set, NAME_ROOT)->removed);
        trust_policy_free(&policy);
    }
    anchor_set_free(&set);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    start_with((const char *)data, size);
    /* Again with the right checksum, which no fuzzer would find. */
    json_t *state = json_loadb((const char *)data, size, 0, NULL);
    char *sealed = state && state_seal(state) ? json_dumps(state, 0) : NULL;
    if (sealed)
        start_with(sealed, strlen(sealed));
    free(sealed);
    json_decref(state);
    return 0;
}
