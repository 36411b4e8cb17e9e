/* Every way in which a request can end, declared once: its status, what the client is told, and
 * its counter. Any thread. */
#pragma once

#include "dataplane/base/counters.h"
#include "validator/wire/records.h"

enum http_status {
    STATUS_OK,
    STATUS_MALFORMED,
    STATUS_NO_PARAMETER,
    STATUS_NOT_BASE64URL,
    STATUS_NOT_A_QUERY,
    STATUS_DROPPED,
    STATUS_WRONG_PATH,
    STATUS_WRONG_METHOD,
    STATUS_BODY_TOO_LARGE,
    STATUS_TARGET_TOO_LONG,
    STATUS_WRONG_MEDIA_TYPE,
    STATUS_HEADERS_TOO_LARGE,
    STATUS_UNKNOWN_CODING,
    STATUS_NO_MEMORY,
    STATUS_WRONG_VERSION,
};

struct refusal {
    struct bytes code, phrase, explanation;
    size_t counter; /* its offset in struct counters */
};

/* Counts a status other than STATUS_OK, and returns what to send. */
const struct refusal *refusal_count(enum http_status status, struct counters *counters);
