/* The server's certificate chain and key, from PEM files. Control plane only. */
#pragma once

#include <openssl/ssl.h>

#include "dataplane/base/address.h"
#include "dataplane/setup/error.h"

/* A context from which the workers can make sessions, or NULL. */
SSL_CTX *certificate_load(const char *chain_file, const char *key_file, struct error *error);

/* These look at the server's own certificate. */
int64_t certificate_expiry(const SSL_CTX *context); /* Unix time */
bool certificate_has_name(const SSL_CTX *context, const char *name);
bool certificate_has_address(const SSL_CTX *context, const struct ip_address *ip);

/* Logs it if a certificate of the chain has expired, or is not valid yet. */
void certificate_warn_of_dates(SSL_CTX *context, const char *chain_file);
