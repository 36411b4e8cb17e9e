#include "control/backend.h"

#include <stddef.h>

#include "dataplane/base/error.h"

const struct backend *backend_if_sound(const struct backend *backend)
{
    if (backend_passes_self_test(backend))
        return backend;
    log_line("the %s back end failed its self-test: OpenSSL checks all signatures instead",
             backend_name(backend));
    return NULL;
}
