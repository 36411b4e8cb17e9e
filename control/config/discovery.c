#include "control/config/discovery.h"

#include "validator/wire/dns.h"

enum {
    DISCOVERY_TTL = 300,
    MAX_HINTS = 8, /* of each family in one record */
    RECORD_ROOM = 1024,
};

/* RFC 9460 14.3.2, in the order in which they must stand. */
enum {
    KEY_ALPN = 1,
    KEY_PORT = 3,
    KEY_IPV4_HINT = 4,
    KEY_IPV6_HINT = 6,
    KEY_DOH_PATH = 7,
};

struct service {
    const struct address_list *listeners;
    uint16_t priority;
    const char *alpn, *path;
};

static uint8_t *put_parameter(uint8_t *at, uint16_t key, const void *value, size_t size)
{
    store16(at, key);
    store16(at + 2, (uint16_t)size);
    return mempcpy(at + 4, value, size);
}

static uint8_t *put_hints(uint8_t *at, const struct address_list *listeners, uint16_t port,
                          bool is_v4)
{
    uint8_t hints[MAX_HINTS * sizeof(struct ip_address)];
    size_t used = 0;
    for (size_t i = 0, found = 0; i < listeners->count && found < MAX_HINTS; i++) {
        const struct address *address = &listeners->items[i];
        size_t size;
        const uint8_t *native = ip_native(&address->ip, &size);
        if (address->port != port || ip_is_v4(&address->ip) != is_v4 ||
            ip_is_wildcard(&address->ip) || address->scope)
            continue;
        memcpy(hints + used, native, size);
        used += size;
        found++;
    }
    return used > 0 ? put_parameter(at, is_v4 ? KEY_IPV4_HINT : KEY_IPV6_HINT, hints, used) : at;
}

static struct bytes write_record(uint8_t out[RECORD_ROOM], struct name target,
                                 const struct service *service, uint16_t port)
{
    uint8_t port_bytes[2];
    store16(port_bytes, port);
    uint8_t *data = out + DNS_RECORD_FIXED_SIZE;
    store16(data, service->priority);
    uint8_t *at = mempcpy(data + 2, target.wire, target.size);
    at = put_parameter(at, KEY_ALPN, service->alpn, strlen(service->alpn));
    at = put_parameter(at, KEY_PORT, port_bytes, sizeof port_bytes);
    at = put_hints(at, service->listeners, port, true);
    at = put_hints(at, service->listeners, port, false);
    if (service->path)
        at = put_parameter(at, KEY_DOH_PATH, service->path, strlen(service->path));
    store32(out, (uint32_t)TYPE_SVCB << 16 | CLASS_IN);
    store32(out + 4, DISCOVERY_TTL);
    store16(out + 8, (uint16_t)(at - data));
    return (struct bytes){out, (size_t)(at - out)};
}

/* Listeners on one port make the same record, which the builder keeps once. */
static void announce(struct rule_builder *builder, struct name under,
                     const struct encrypted_settings *encrypted)
{
    const struct service services[] = {
        {&encrypted->listen_tls, 1, "\3dot"},
        {&encrypted->listen_https, 2, "\2h2\10http/1.1", "/dns-query{?dns}"},
    };
    struct name_buf prefix, owner;
    name_from_text(&prefix, "_dns");
    if (!name_rebase(&owner, name_of(&prefix), NAME_ROOT, under))
        return;
    for (const struct service *service = services; service < services + 2; service++) {
        for (size_t i = 0; i < service->listeners->count; i++) {
            uint8_t record[RECORD_ROOM];
            struct rule rule = {TRIGGER_NAME, name_of(&owner), .action = ACTION_DATA};
            rule.records = write_record(record, name_of(&encrypted->ddr_name), service,
                                        service->listeners->items[i].port);
            rule_builder_add(builder, &rule);
        }
    }
}

void discovery_add_records(struct rule_builder *builder, const struct encrypted_settings *encrypted)
{
    if (encrypted->ddr_name.size == 0)
        return;
    struct name_buf zone;
    name_from_text(&zone, "resolver.arpa");
    announce(builder, name_of(&zone), encrypted);
    announce(builder, name_of(&encrypted->ddr_name), encrypted);
    /* RFC 9462 6.4 */
    rule_builder_add(builder,
                     &(struct rule){TRIGGER_DOMAIN, name_of(&zone), .action = ACTION_NODATA});
}
