#include "control/tls/certificate.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

#include "control/files/text_file.h"
#include "dataplane/io/tls.h"

static const char *openssl_reason(void)
{
    return ERR_reason_error_string(ERR_peek_last_error()) ?: "no reason is given";
}

/* Without this, OpenSSL would ask at the terminal. */
static int refuse_passphrase(char *passphrase, int size, int writing, void *was_asked)
{
    (void)writing;
    memset(passphrase, 0, (size_t)size);
    *(bool *)was_asked = true;
    return -1;
}

static bool use_chain(SSL_CTX *context, BIO *pem, const char *path, struct error *error)
{
    for (unsigned number = 1;; number++) {
        X509 *certificate = PEM_read_bio_X509(pem, NULL, refuse_passphrase, &(bool){false});
        if (!certificate && ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE)
            return number > 1 ||
                   fail(error,
                        "%s holds no certificate in PEM form; give --tls-cert the whole "
                        "chain, such as certbot's fullchain.pem",
                        path);
        if (!certificate)
            return fail(error, "certificate %u in %s is damaged (%s); copy the file again", number,
                        path, openssl_reason());
        bool used = number == 1 ? SSL_CTX_use_certificate(context, certificate)
                                : SSL_CTX_add1_chain_cert(context, certificate);
        X509_free(certificate);
        if (!used)
            return fail(error, "OpenSSL refuses certificate %u in %s (%s); have another issued",
                        number, path, openssl_reason());
    }
}

static bool use_key(SSL_CTX *context, BIO *pem, const char *path, struct error *error)
{
    bool has_passphrase = false;
    EVP_PKEY *key = PEM_read_bio_PrivateKey(pem, NULL, refuse_passphrase, &has_passphrase);
    if (!key && has_passphrase)
        return fail(error, "the key in %s has a passphrase; remove it with `openssl pkey`", path);
    if (!key)
        return fail(error,
                    "%s holds no private key in PEM form; give --tls-key the certificate's key, "
                    "such as certbot's privkey.pem",
                    path);
    /* SSL_CTX_use_PrivateKey alone would keep a key of another algorithm beside the certificate. */
    bool used = X509_check_private_key(SSL_CTX_get0_certificate(context), key)
                    ? SSL_CTX_use_PrivateKey(context, key) ||
                          fail(error, "OpenSSL refuses the key in %s (%s); make another", path,
                               openssl_reason())
                    : fail(error,
                           "the key in %s does not match the first certificate of --tls-cert; give "
                           "the pair that was issued together, with the server's certificate first",
                           path);
    EVP_PKEY_free(key);
    return used;
}

static bool use_file(SSL_CTX *context, const char *path, const char *option,
                     bool (*use)(SSL_CTX *context, BIO *pem, const char *path, struct error *error),
                     struct error *error)
{
    char *text = text_file_read(path, option, error);
    if (!text)
        return false;
    BIO *pem = BIO_new_mem_buf(text, -1);
    bool used = pem ? use(context, pem, path, error) : fail(error, "out of memory");
    BIO_free(pem);
    explicit_bzero(text, strlen(text));
    free(text);
    ERR_clear_error();
    return used;
}

SSL_CTX *certificate_load(const char *chain_file, const char *key_file, struct error *error)
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (!context || !tls_prepare_context(context))
        fail(error, "OpenSSL cannot serve TLS (%s); check its configuration", openssl_reason());
    else if (use_file(context, chain_file, "--tls-cert", use_chain, error) &&
             use_file(context, key_file, "--tls-key", use_key, error))
        return context;
    SSL_CTX_free(context);
    ERR_clear_error();
    return NULL;
}

static int64_t unix_time(const ASN1_TIME *when)
{
    struct tm parts;
    return ASN1_TIME_to_tm(when, &parts) ? timegm(&parts) : 0;
}

int64_t certificate_expiry(const SSL_CTX *context)
{
    return unix_time(X509_get0_notAfter(SSL_CTX_get0_certificate(context)));
}

bool certificate_has_name(const SSL_CTX *context, const char *name)
{
    return X509_check_host(SSL_CTX_get0_certificate(context), name, 0,
                           X509_CHECK_FLAG_NEVER_CHECK_SUBJECT, NULL) == 1;
}

bool certificate_has_address(const SSL_CTX *context, const struct ip_address *ip)
{
    size_t size;
    const uint8_t *bytes = ip_native(ip, &size);
    return X509_check_ip(SSL_CTX_get0_certificate(context), bytes, size, 0) == 1;
}

void certificate_warn_of_dates(SSL_CTX *context, const char *chain_file)
{
    STACK_OF(X509) *issuers = NULL;
    SSL_CTX_get0_chain_certs(context, &issuers);
    time_t now = time(NULL);
    for (int i = 0; i == 0 || i <= sk_X509_num(issuers); i++) {
        const X509 *one =
            i == 0 ? SSL_CTX_get0_certificate(context) : sk_X509_value(issuers, i - 1);
        if (unix_time(X509_get0_notAfter(one)) < now)
            log_line("warning: certificate %d in %s has expired, so clients that check it will not "
                     "connect; renew it, and reload",
                     i + 1, chain_file);
        else if (unix_time(X509_get0_notBefore(one)) > now)
            log_line("warning: certificate %d in %s is not valid yet; check this machine's clock",
                     i + 1, chain_file);
    }
}
