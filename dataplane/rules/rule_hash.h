/* The hash of the rule tables' keys. Any thread.
 *
 * It is multilinear (Lemire and Kaser, "Strongly universal string hashing is fast"): each 32 bits
 * are multiplied by a secret factor, drawn at start, and summed. Whichever two keys a feed picks,
 * their sums are equal with a chance of at most 2^-32. Places count from the key's end, so all the
 * suffixes of a name come from one pass over it. */
#pragma once

#include "validator/wire/name.h"

/* Of 1 to NAME_MAX_SIZE bytes. */
uint64_t rule_hash(const uint8_t *key, size_t size);
/* hashes[n] becomes the rule_hash of the ancestor with n labels. */
void rule_hash_suffixes(struct name name, uint64_t hashes[NAME_MAX_LABELS + 1]);
