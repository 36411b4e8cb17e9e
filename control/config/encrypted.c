#include "control/config/encrypted.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/tls/certificate.h"
#include "control/tls/ticket_file.h"
#include "validator/base/util.h"

static bool parse_with_port(const struct key *key, struct address_list *list, const char *text,
                            uint16_t port, struct error *error)
{
    struct address address;
    if (!address_parse(&address, text, port))
        return fail(error,
                    "'%s' is not an IP address with an optional port from 1 to 65535; write "
                    "192.0.2.1, 192.0.2.1:%u or [2001:db8::1]:%u",
                    text, port, port);
    size_t before = list->count;
    char whole[ADDRESS_TEXT_SIZE];
    if (!parse_listener(key, list, address_to_text(&address, whole), error))
        return false;
    if (list->count > before)
        list->items[before] = address; /* the text has no scope */
    return true;
}

bool parse_tls_listener(const struct key *key, void *field, const char *text, struct error *error)
{
    return parse_with_port(key, field, text, TLS_PORT, error);
}

bool parse_https_listener(const struct key *key, void *field, const char *text, struct error *error)
{
    return parse_with_port(key, field, text, HTTPS_PORT, error);
}

static bool is_host_name(struct name name)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyz0123456789-";
    for (struct name rest = name; rest.labels > 0; rest = name_parent(rest))
        for (size_t i = 1; i <= rest.wire[0]; i++)
            if (!memchr(allowed, rest.wire[i], strlen(allowed)))
                return false;
    return name.labels > 0 && name.size + strlen("_dns.") <= NAME_MAX_SIZE;
}

bool parse_ddr_name(const struct key *key, void *field, const char *text, struct error *error)
{
    struct name_buf *name = field;
    if (key_is_off(key, text))
        return true;
    if (ip_parse(&(struct ip_address){0}, text) || !name_from_text(name, text) ||
        !is_host_name(name_of(name)))
        return fail(
            error, "'%s' is not a host name; write the certificate's, as in dns.example.net", text);
    /* RFC 9462 4. */
    return !name_within(name_of(name), name_over((const uint8_t *)"\10resolver\4arpa")) ||
           fail(error, "clients ignore a resolver named '%s'; write the certificate's name", text);
}

static bool overlap(const struct address *a, const struct address *b)
{
    return a->port == b->port && ip_family(&a->ip) == ip_family(&b->ip) &&
           (ip_equal(&a->ip, &b->ip) || ip_is_wildcard(&a->ip) || ip_is_wildcard(&b->ip));
}

/* The kernel would let them share the port, and deal clients to either. */
static bool check_apart(const struct address_list *one, const struct address_list *other,
                        const char *flags, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < one->count; i++)
        for (size_t j = 0; j < other->count; j++)
            if (overlap(&one->items[i], &other->items[j]))
                return fail(error, "%s both take %s; give each a port of its own", flags,
                            address_to_text(&other->items[j], text));
    return true;
}

bool encrypted_settle(struct settings *settings, struct error *error)
{
    struct encrypted_settings *encrypted = &settings->encrypted;
    const struct address_list *tls = &encrypted->listen_tls;
    const struct address_list *https = &encrypted->listen_https;
    if (!encrypted_is_on(encrypted))
        return true;
    if (!encrypted->certificate_file || !encrypted->key_file)
        return fail(error, "%s needs a certificate and its key; give --tls-cert and --tls-key",
                    tls->count > 0 ? "--listen-tls" : "--listen-https");
    if (!check_apart(&settings->listen, tls, "--listen and --listen-tls", error) ||
        !check_apart(&settings->listen, https, "--listen and --listen-https", error) ||
        !check_apart(tls, https, "--listen-tls and --listen-https", error))
        return false;
    encrypted->context = certificate_load(encrypted->certificate_file, encrypted->key_file, error);
    if (!encrypted->context)
        return false;
    encrypted->certificate_expiry = certificate_expiry(encrypted->context);
    return !encrypted->ticket_key_file ||
           ticket_file_read(encrypted->ticket_key_file, &encrypted->ticket_keys, error);
}

static bool holds_ip(const struct address_list *list, size_t count, const struct ip_address *ip)
{
    for (size_t i = 0; i < count; i++)
        if (ip_equal(&list->items[i].ip, ip))
            return true;
    return false;
}

/* A client looks in the certificate for the address at which it made the discovery (RFC 9462 4.2),
 * which is one of --listen. */
static void warn_of_addresses(const struct settings *settings)
{
    const struct encrypted_settings *encrypted = &settings->encrypted;
    const struct address_list *lists[] = {&settings->listen, &encrypted->listen_tls,
                                          &encrypted->listen_https};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (size_t j = 0; j < lists[i]->count; j++) {
            const struct ip_address *ip = &lists[i]->items[j].ip;
            bool seen = holds_ip(lists[i], j, ip);
            for (size_t earlier = 0; earlier < i; earlier++)
                seen |= holds_ip(lists[earlier], lists[earlier]->count, ip);
            if (seen || ip_is_wildcard(ip) || certificate_has_address(encrypted->context, ip))
                continue;
            char text[INET6_ADDRSTRLEN];
            size_t size;
            log_line("warning: the certificate %s lacks the address %s, so clients that ask there "
                     "ignore the announcement of --ddr-name; add it as a subject alternative name",
                     encrypted->certificate_file,
                     inet_ntop(ip_family(ip), ip_native(ip, &size), text, sizeof text));
        }
    }
}

void encrypted_warn(const struct settings *settings)
{
    const struct encrypted_settings *encrypted = &settings->encrypted;
    if (!encrypted_is_on(encrypted)) {
        if (encrypted->ddr_name.size || encrypted->certificate_file || encrypted->key_file ||
            encrypted->ticket_key_file)
            log_line("warning: %s is ignored without an encrypted listener; give --listen-tls or "
                     "--listen-https",
                     encrypted->ddr_name.size      ? "--ddr-name"
                     : encrypted->certificate_file ? "--tls-cert"
                     : encrypted->key_file         ? "--tls-key"
                                                   : "--tls-ticket-keys");
        return;
    }
    certificate_warn_of_dates(encrypted->context, encrypted->certificate_file);
    if (encrypted->ddr_name.size == 0)
        return;
    char name[NAME_TEXT_SIZE];
    name_to_text(name_of(&encrypted->ddr_name), name);
    name[strlen(name) - 1] = '\0'; /* a certificate has no final dot */
    if (!certificate_has_name(encrypted->context, name))
        log_line("warning: the certificate %s lacks the name %s, so clients ignore the "
                 "announcement of --ddr-name; add it as a subject alternative name",
                 encrypted->certificate_file, name);
    warn_of_addresses(settings);
}

void encrypted_warn_if_unreadable(const struct encrypted_settings *encrypted)
{
    const char *const files[] = {encrypted->certificate_file, encrypted->key_file,
                                 encrypted->ticket_key_file};
    for (size_t i = 0; encrypted_is_on(encrypted) && i < COUNT_OF(files); i++)
        if (files[i] && faccessat(AT_FDCWD, files[i], R_OK, AT_EACCESS) != 0)
            log_line("warning: without privileges, sigward cannot read %s: %m, so a reload will be "
                     "refused; let its user or group read the file",
                     files[i]);
}

void encrypted_free(struct encrypted_settings *encrypted)
{
    free(encrypted->listen_tls.items);
    free(encrypted->listen_https.items);
    free(encrypted->certificate_file);
    free(encrypted->key_file);
    free(encrypted->ticket_key_file);
    SSL_CTX_free(encrypted->context);
    explicit_bzero(&encrypted->ticket_keys, sizeof encrypted->ticket_keys);
}
