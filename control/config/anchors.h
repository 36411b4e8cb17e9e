/* Reading trust anchors into the configuration. Control plane only.
 *
 * A record that is simply trusted goes to config->settings.policy. One that is tracked, dated or
 * revoked goes to config->managed, with its marks: that trust policy is a list, and is never in
 * force. */
#pragma once

#include "control/config/anchor_file/record.h"
#include "control/config/config.h"
#include "control/config/values.h"

enum {
    MAX_ANCHOR_FILE = 4 << 20,
    MAX_ANCHORED_ZONES = 1024,
    MAX_LISTED_RECORDS = 16, /* for one zone */
};

value_parser parse_anchor_file, parse_managed_file; /* struct config */
/* Any form of formats.h. `origin` names the text in errors. `unmarked` is KEY_STATIC, or KEY_VALID
 * to have plain records tracked. */
bool anchors_load_text(struct config *config, const char *text, const char *origin,
                       enum key_state unmarked, struct error *error);
/* Where no --trust-anchor is given. */
bool anchors_load_root(struct config *config, struct error *error);

bool anchors_has_root(const struct config *config);
/* Whether the root has anchors, and all that it trusts are keys of IANA's. */
bool anchors_root_is_iana(const struct config *config);

/* Only for a record of config->managed itself, not of a copy. */
struct key_marks anchors_marks_of(const struct rdata *record);

/* Logs each anchor that leaves its zone insecure (RFC 4035 5.2). */
void anchors_warn_unsupported(const struct trust_policy *trust_policy);
