/* An anchor file is refused with a cause, or gives anchors that outlast a restart unchanged. */
#include "control/anchors/merge.h"
#include "control/anchors/state.h"
#include "tests/fuzz/text.h"

enum {
    NOW = 1800000000,
};

static void restart_with(const struct config *config)
{
    struct anchor_set first = {0};
    struct anchor_set second = {0};
    struct error error;
    REQUIRE(anchor_set_merge(&first, config, NOW));
    char *before = state_encode(&first);
    REQUIRE(state_decode(&second, before, strlen(before), &error) == STATE_SOUND);
    REQUIRE(anchor_set_merge(&second, config, NOW));
    char *after = state_encode(&second);
    REQUIRE(strcmp(before, after) == 0);

    struct trust_policy policy;
    REQUIRE(anchor_set_to_trust_policy(&second, &config->settings.policy, true, &policy));
    for (size_t i = 0; i < config->managed.anchor_count; i++)
        REQUIRE(trust_policy_anchor_at(&policy, config->managed.anchors[i].name));
    trust_policy_free(&policy);
    free(before);
    free(after);
    anchor_set_free(&first);
    anchor_set_free(&second);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = text_of(data, size);
    if (!text)
        return 0;
    struct config *config = calloc(1, sizeof *config);
    REQUIRE(config);
    config->settings.validation_time = NOW;
    struct error error;
    if (anchors_load_text(config, text, "file", size % 2 ? KEY_VALID : KEY_STATIC, &error))
        restart_with(config);
    else
        REQUIRE(names_file_and_remedy(&error));
    config_free(config);
    free(text);
    return 0;
}
