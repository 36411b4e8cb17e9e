/* Choosing the back end for signature checks. Start-up only. */
#pragma once

#include "validator/crypto/backend.h"

/* Returns `backend` if it passes its self-test. Otherwise it logs that, and returns OpenSSL's. */
const struct backend *backend_if_sound(const struct backend *backend);
