#include "control/import/listeners.h"

#include <stdlib.h>

struct ports {
    const char *plain, *tls, *https;
    bool has_key, https_is_plain, ipv4, ipv6;
};

const char *convert_address(struct draft *draft, const char *text, const char *default_port,
                            struct address *address)
{
    int length = (int)strcspn(text, "@");
    bool is_ipv6 = memchr(text, ':', (size_t)length);
    const char *joined = draft_format(draft, is_ipv6 ? "[%.*s]:%s" : "%.*s:%s", length, text,
                                      text[length] ? text + length + 1 : default_port);
    char plain[ADDRESS_TEXT_SIZE];
    return address_parse(address, joined, 0)
               ? draft_format(draft, "%s", address_to_text(address, plain))
               : NULL;
}

static bool is_port(const char *text, const struct address *address)
{
    return strtoul(text, NULL, 10) == address->port;
}

/* Unbound tells the transport from the port. */
static const char *key_for(struct draft *draft, const struct ports *ports,
                           const struct address *address)
{
    if (is_port(ports->https, address) && (ports->has_key || ports->https_is_plain))
        return ports->https_is_plain ? NULL : "listen-https";
    bool is_tls = is_port(ports->tls, address);
    FOR_EACH_STATEMENT (more, draft, NULL,
                        "tls-additional-port tls-additional-ports additional-tls-port "
                        "additional-ssl-port") {
        is_tls |= is_port(more->arguments[0], address);
        more->became = "listen-tls";
    }
    return is_tls && ports->has_key ? "listen-tls" : "listen";
}

static void add_listener(struct draft *draft, const struct ports *ports, struct statement *from,
                         const char *text)
{
    struct address address;
    const char *converted = convert_address(draft, text, ports->plain, &address);
    if (!converted) {
        draft_remark(draft, from, REMARK_TODO,
                     "sigward listens on addresses, not on interfaces by name; add this one's "
                     "addresses to 'listen'");
        return;
    }
    const char *key = key_for(draft, ports, &address);
    if (!(ip_is_v4(&address.ip) ? ports->ipv4 : ports->ipv6)) {
        if (from)
            draft_remark(draft, from, REMARK_NOT_NEEDED, "do-ip4 or do-ip6 turns its family off");
    } else if (key) {
        draft_set(draft, from, key, converted);
    } else {
        draft_remark(
            draft, from, REMARK_TODO,
            "sigward serves no HTTP without TLS; give it a certificate and 'listen-https'");
    }
}

static void add_wildcards(struct draft *draft, const struct ports *ports)
{
    const char *list = draft_take(draft, NULL, "interface-automatic-ports", "", "listen");
    list += strspn(list, " ");
    for (list = *list ? list : ports->plain; *list; list += strspn(list, " ")) {
        int length = (int)strcspn(list, " ");
        add_listener(draft, ports, NULL, draft_format(draft, "0.0.0.0@%.*s", length, list));
        add_listener(draft, ports, NULL, draft_format(draft, "::@%.*s", length, list));
        list += length;
    }
    FOR_EACH_STATEMENT (interface, draft, NULL, "interface ip-address")
        draft_remark(draft, interface, REMARK_NOT_NEEDED, "interface-automatic overrides it");
}

static void convert_certificate(struct draft *draft)
{
    static const char *const files[][2] = {
        {"tls-service-pem ssl-service-pem", "tls-cert"},
        {"tls-service-key ssl-service-key", "tls-key"},
        {"tls-session-ticket-keys", "tls-ticket-keys"},
    };
    bool is_used = draft_has(draft, "listen-tls") || draft_has(draft, "listen-https");
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        bool is_list = strcmp(files[i][1], "tls-ticket-keys") == 0;
        struct statement *file = is_list ? draft_next(draft, NULL, NULL, files[i][0])
                                         : draft_last(draft, NULL, files[i][0]);
        if (file && is_used && *file->arguments[0])
            draft_set(draft, file, files[i][1], draft_path(draft, file->arguments[0]));
        else if (file)
            draft_remark(draft, file, REMARK_NOT_NEEDED, "no interface uses it");
        while (is_list && file && (file = draft_next(draft, file, NULL, files[i][0])))
            draft_remark(draft, file, REMARK_DIFFERS,
                         "sigward reads one file of ticket keys; append this key to the first");
    }
    struct statement *endpoint = draft_last(draft, NULL, "http-endpoint");
    if (endpoint && strcmp(endpoint->arguments[0], "/dns-query") == 0)
        endpoint->became = "listen-https";
    else if (endpoint)
        draft_remark(draft, endpoint, REMARK_TODO,
                     "sigward serves only /dns-query; change the clients' URL");
}

void convert_listeners(struct draft *draft)
{
    struct ports ports = {
        .plain = draft_take(draft, NULL, "port", "53", "listen"),
        .tls = draft_take(draft, NULL, "tls-port ssl-port", "853", "listen-tls"),
        .https = draft_take(draft, NULL, "https-port", "443", "listen-https"),
        .has_key = *draft_take(draft, NULL, "tls-service-key ssl-service-key", "", NULL),
        .https_is_plain =
            is_yes(draft_take(draft, NULL, "http-notls-downstream", "no", "listen-https")),
        .ipv4 = is_yes(draft_take(draft, NULL, "do-ip4", "yes", "listen")),
        .ipv6 = is_yes(draft_take(draft, NULL, "do-ip6", "yes", "listen")),
    };
    if (is_yes(draft_take(draft, NULL, "interface-automatic", "no", "listen"))) {
        add_wildcards(draft, &ports);
    } else if (draft_next(draft, NULL, NULL, "interface ip-address")) {
        FOR_EACH_STATEMENT (interface, draft, NULL, "interface ip-address")
            add_listener(draft, &ports, interface, interface->arguments[0]);
    } else if (strcmp(ports.plain, "53") != 0 || !ports.ipv4 || !ports.ipv6) {
        add_listener(draft, &ports, NULL, "127.0.0.1");
        add_listener(draft, &ports, NULL, "::1");
    }
    convert_certificate(draft);

    FOR_EACH_STATEMENT (port, draft, NULL, "proxy-protocol-port")
        draft_remark(draft, port, REMARK_TODO,
                     "sigward expects a PROXY header by peer, not by port; list the load "
                     "balancers' addresses in 'proxy-protocol-from'");
    FOR_EACH_STATEMENT (transport, draft, NULL, "do-udp do-tcp")
        draft_remark(draft, transport,
                     is_yes(transport->arguments[0]) ? REMARK_NOT_NEEDED : REMARK_NO_EQUIVALENT,
                     "sigward always serves both UDP and TCP");
}
