/* Trying a back end before it is trusted. Any thread. */
#pragma once

#include "validator/crypto/arithmetic/backend.h"

/* Whether each kernel tells known good signatures from bad ones in every lane. */
bool backend_passes_self_test(const struct backend *backend);
