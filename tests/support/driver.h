/* Runs validations to their end, with a table of responses in place of the farm. */
#pragma once

#include "validator/validation.h"

enum {
    DRIVER_MAX_RESPONSES = 32,
};

struct driver {
    struct trust_policy policy;
    uint32_t now;
    struct bytes responses[DRIVER_MAX_RESPONSES]; /* a question not among them fails */
    size_t response_count;
    bool gullible; /* every signature counts as good */

    struct validation_env env;
    struct verifier *verifier;
    struct validation *validation; /* the latest */
};

/* Valid until the next call. */
const struct answer *driver_validate(struct driver *driver, struct question question,
                                     struct bytes response);
void driver_free(struct driver *driver);
