#include "control/process/backend.h"

#include <stddef.h>

#include "validator/base/util.h"
#include "validator/crypto/self_test.h"

const struct backend *backend_if_sound(const struct backend *backend)
{
    if (backend_passes_self_test(backend))
        return backend;
    log_line("the %s back end failed its self-test: OpenSSL checks all signatures instead",
             backend_name(backend));
    return NULL;
}

bool backend_report_support(const struct crypto_support *support, struct error *error)
{
    /* No proof by NSEC3 could be judged without the first, nor the memo be trusted without the
     * second. No configuration of OpenSSL leads here. */
    if (support->lacks_digest[DIGEST_SHA1] || support->lacks_digest[DIGEST_SHA256])
        return fail(error, "OpenSSL computes %s wrongly; install libcrypto again",
                    support->lacks_digest[DIGEST_SHA1] ? "SHA-1" : "SHA-256");
    struct error list = {""};
    for (size_t number = 0; number < COUNT_OF(support->lacks_algorithm); number++)
        if (support->lacks_algorithm[number])
            fail(&list, "%s%s%s (%zu)", list.text, *list.text ? ", " : "",
                 algorithm_find((uint8_t)number)->mnemonic, number);
    if (support->lacks_digest[DIGEST_SHA384])
        fail(&list, "%s%sSHA-384 (DS digest type 4)", list.text, *list.text ? ", " : "");
    if (*list.text)
        log_line("warning: OpenSSL lacks %s: treated as unsupported, so zones that offer nothing "
                 "else are insecure; check OPENSSL_CONF and the system's crypto policy",
                 list.text);
    return true;
}
