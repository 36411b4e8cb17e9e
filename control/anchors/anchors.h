/* The trust anchors as they now stand: those configured, those tracked (RFC 5011), those added by
 * command, and the negative ones (RFC 7646). Control plane only. */
#pragma once

#include "control/sigward/daemon.h"

/* Builds the trust policy to be in force under `config`, which during a reload is not yet the
 * daemon's. It changes nothing else. `trust_policy` is zeroed; free it even if this fails. */
bool anchors_compose(const struct daemon *daemon, const struct config *config,
                     struct trust_policy *trust_policy, struct error *error);

/* Says what a start would say of the configured anchors and those stored in `directory`, which may
 * be NULL. It writes nothing. */
bool anchors_check(const struct config *config, const char *directory, struct error *error);

/* NULL if all is well. Otherwise why the anchors no longer validate, in printable ASCII. */
const char *anchors_trouble(const struct daemon *daemon);
/* The same, but only if it is the root's anchor that fails, or all of them. */
const char *anchors_general_trouble(const struct daemon *daemon);

struct anchor_key_status {
    struct name zone;
    uint16_t key_tag;
    uint8_t algorithm;
    const char *state; /* one lower-case word, such as "valid" or "revoked" */
    bool trusted;
};

/* Once for each zone, tag and algorithm. */
void anchors_visit_keys(const struct daemon *daemon,
                        void (*visit)(void *context, const struct anchor_key_status *key),
                        void *context);
size_t anchors_negative_count(const struct daemon *daemon);
/* Whether the root has an anchor that is usable, and not overruled. */
bool anchors_cover_root(const struct trust_policy *trust_policy);
