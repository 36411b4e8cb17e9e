/* Reading a TSIG key: BIND's `key` statement as tsig-keygen writes it, the `key:` clause of NSD and
 * Knot, or dig's ALGORITHM:NAME:SECRET. No error quotes the file. Control plane only. */
#pragma once

#include "dataplane/notify/tsig.h"
#include "dataplane/setup/error.h"

bool key_file_read(struct tsig_key *key, const char *path, struct error *error);
/* Takes text as text_file_read gives it. Returns NULL, or what is wrong. */
const char *key_file_parse(struct tsig_key *key, const char *text);
