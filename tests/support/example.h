/* The zone "example." of RFC 4035 or RFC 5155, trusted, at a time when its signatures hold. */
#pragma once

#include "tests/support/driver.h"
#include "tests/support/messages.h"

void example_use_nsec(struct driver *driver);
void example_use_nsec3(struct driver *driver);
void example_serve(struct driver *driver, struct question question, unsigned rcode,
                   const char *answer, const char *authority);
