/* The longest that each kind of result is kept, in seconds. */
#pragma once

enum {
    MAX_TTL = 86400,
    MAX_NEGATIVE_TTL = 3600,
    BOGUS_TTL = 30, /* RFC 4035 4.7 */
    BLOCK_TTL = 60,
};
