#include "control/process/backend.h"

#include <stddef.h>
#include <time.h>

#include "validator/base/util.h"
#include "validator/crypto/self_test.h"
#include "validator/crypto/tuning.h"

bool backend_choose(const char *name, const struct backend **backend, struct error *error)
{
    bool automatic = strcmp(name, "auto") == 0;
    *backend = automatic ? backend_for_cpu() : backend_find(name);
    if (*backend || automatic || strcmp(name, backend_name(NULL)) == 0)
        return true;
    struct error list = {""};
    for (size_t i = 0; backend_available(i); i++)
        fail(&list, "%s, %s", list.text, backend_available(i)->name);
    return fail(error, "crypto: this CPU cannot run %s; choose one of auto%s, openssl", name,
                list.text);
}

static uint64_t thread_nanoseconds(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

const struct backend *backend_if_sound(const struct backend *backend)
{
    /* Every back end hands small batches to the scalar kernel. */
    if (!backend || (backend_passes_self_test(backend) &&
                     (backend == &backend_scalar || backend_passes_self_test(&backend_scalar))))
        return backend;
    log_line("the %s back end failed its self-test: OpenSSL checks all signatures instead",
             backend_name(backend));
    return NULL;
}

const struct backend *backend_prepare(const struct backend *backend)
{
    static struct backend tuned;
    if (!backend_if_sound(backend))
        return NULL;
    tuned = backend_tuned(backend, thread_nanoseconds);
    return &tuned;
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
