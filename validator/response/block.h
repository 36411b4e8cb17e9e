/* Recognising a response that its resolver has marked as blocked (RFC 8914 4.16 to 4.18).
 * Any thread; nothing here allocates. */
#pragma once

#include "validator/verdict/reason.h"
#include "validator/wire/records.h"

struct block {
    enum reason reason; /* REASON_NONE if there is no such mark */
    struct bytes text;  /* points into the response */
};

struct block block_in(struct bytes response);
