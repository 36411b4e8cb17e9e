/* Reading trust anchors. Control plane only. */
#pragma once

#include "dataplane/base/error.h"
#include "validator/chain/policy.h"

/* DS and DNSKEY records in zone-file form, as in root.key, root.ds or the output of dig. */
bool anchors_load_file(struct policy *policy, const char *path, struct error *error);
/* `origin` names the text in errors. */
bool anchors_load_text(struct policy *policy, const char *text, const char *origin,
                       struct error *error);
bool anchors_load_root(struct policy *policy, struct error *error);

/* Logs each anchor that leaves its zone insecure (RFC 4035 5.2). */
void anchors_warn_unsupported(const struct policy *policy);
