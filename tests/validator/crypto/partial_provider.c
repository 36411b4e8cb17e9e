/* An OpenSSL provider that is the default one without Ed25519 and Ed448, as the FIPS provider of
 * OpenSSL 3.0 is. The system tests load it. */
#include <openssl/core_dispatch.h>
#include <openssl/crypto.h>
#include <openssl/provider.h>
#include <string.h>

enum {
    MAX_KEY_KINDS = 64,
};

static OSSL_LIB_CTX *library;
static OSSL_PROVIDER *whole;
static OSSL_ALGORITHM key_kinds[MAX_KEY_KINDS + 1];

static const OSSL_ALGORITHM *query(void *context, int operation, int *no_cache)
{
    (void)context;
    const OSSL_ALGORITHM *all = OSSL_PROVIDER_query_operation(whole, operation, no_cache);
    if (operation != OSSL_OP_KEYMGMT)
        return all;
    for (size_t count = 0; all->algorithm_names && count < MAX_KEY_KINDS; all++)
        if (strncmp(all->algorithm_names, "ED", 2) != 0)
            key_kinds[count++] = *all;
    return key_kinds;
}

static void tear_down(void *context)
{
    (void)context;
    OSSL_PROVIDER_unload(whole);
    OSSL_LIB_CTX_free(library);
}

int OSSL_provider_init(const OSSL_CORE_HANDLE *handle, const OSSL_DISPATCH *in,
                       const OSSL_DISPATCH **out, void **context)
{
    static const OSSL_DISPATCH functions[] = {
        {OSSL_FUNC_PROVIDER_QUERY_OPERATION, (void (*)(void))query},
        {OSSL_FUNC_PROVIDER_TEARDOWN, (void (*)(void))tear_down},
        {0},
    };
    (void)handle;
    (void)in;
    library = OSSL_LIB_CTX_new();
    whole = library ? OSSL_PROVIDER_load(library, "default") : NULL;
    *context = whole ? OSSL_PROVIDER_get0_provider_ctx(whole) : NULL;
    *out = functions;
    return whole != NULL;
}
