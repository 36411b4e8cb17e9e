/* A pass over the lanes costs the same however many are filled, and what it costs beside OpenSSL
 * differs widely between CPUs with the same instructions. So the point at which a pass repays is
 * measured. That decides who checks a signature, never the verdict. Start-up only. */
#pragma once

#include "validator/crypto/arithmetic/backend.h"

/* A copy of `backend` with `fewest` set, which takes some milliseconds. `cpu_time` gives the
 * calling thread's CPU time, in any unit. Without memory, the copy is unchanged. */
struct backend backend_tuned(const struct backend *backend, uint64_t (*cpu_time)(void));
