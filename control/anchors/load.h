/* Reading trust anchors. Control plane only. */
#pragma once

#include "control/config/values.h"

/* DS and DNSKEY records in zone-file form, as in root.key, root.ds or the output of dig. */
value_parser parse_anchor_file, parse_managed_file; /* struct config */
/* `origin` names the text in errors. */
bool anchors_load_text(struct policy *policy, const char *text, const char *origin,
                       struct error *error);
/* Where no --trust-anchor is given. */
bool anchors_load_root(struct config *config, struct error *error);

/* Logs each anchor that leaves its zone insecure (RFC 4035 5.2). */
void anchors_warn_unsupported(const struct policy *policy);
