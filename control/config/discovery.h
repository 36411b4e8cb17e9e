/* The records by which clients find the encrypted listeners (RFC 9461, RFC 9462). Control plane
 * only. */
#pragma once

#include "dataplane/rules/rule_builder.h"
#include "dataplane/settings/encrypted.h"

/* Adds nothing without a ddr_name. A failure shows when the builder finishes. */
void discovery_add_records(struct rule_builder *builder,
                           const struct encrypted_settings *encrypted);
