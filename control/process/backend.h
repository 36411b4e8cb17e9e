/* Choosing the back end for signature checks, and saying what OpenSSL lacks. Start-up only. */
#pragma once

#include "dataplane/setup/error.h"
#include "validator/crypto/arithmetic/backend.h"
#include "validator/crypto/support.h"

/* By a word of --crypto; OpenSSL's is NULL. False if this CPU cannot run it. */
bool backend_choose(const char *name, const struct backend **backend, struct error *error);
/* Returns `backend` if it passes its self-test. Otherwise it logs that, and returns OpenSSL's. */
const struct backend *backend_if_sound(const struct backend *backend);
/* The same, but returns a copy that is tuned to this CPU and lasts until the next call. */
const struct backend *backend_prepare(const struct backend *backend);
/* Logs what is lacking. False if sigward cannot do without it. */
bool backend_report_support(const struct crypto_support *support, struct error *error);
