/* The caches' table with a weakened hash, so that a few queries meet the collisions that would take
 * millions. The hash is inline, so the linker cannot replace it: it takes this file in place of the
 * library's. */
#include "dataplane/base/siphash.h"
#include "tests/fuzz/engine/machine.h"

#define siphash(key, data, size) (siphash(key, data, size) & machine.hash_mask)

#include "dataplane/cache/table.c" // NOLINT(bugprone-suspicious-include)
