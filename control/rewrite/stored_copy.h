/* The last good copy of a source, under --state-dir. These wait for the disk, so they are for a
 * helper thread.
 *
 * It is a rule file (dataplane/rules/rule_file.h) whose note is a JSON object: "version" 1, the two
 * digests of struct spec_digest in hex, "format", "skipped", and the HTTP validators. The file's
 * time of modification says when the source last confirmed it. */
#pragma once

#include "control/rewrite/edition.h"

bool stored_copy_write(const char *directory, const struct source_spec *spec,
                       const struct edition *edition, time_t confirmed, struct error *error);
/* NULL if there is none for this feed, and then `error` is empty; or if it cannot be used. */
struct edition *stored_copy_read(const char *directory, const struct source_spec *spec,
                                 time_t *confirmed, struct error *error);
/* The source has just confirmed it. */
void stored_copy_touch(const char *directory, const struct source_spec *spec);
