#include "control/config/values.h"

#include <inttypes.h>
#include <openssl/crypto.h>
#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/wire/dns.h"

/* The place of `text` among alternatives split by '|', or -1. */
static int find_word(const char *words, const char *text)
{
    for (int place = 0; *words; place++) {
        size_t length = strcspn(words, "|");
        if (length == strlen(text) && strncasecmp(words, text, length) == 0)
            return place;
        words += length + (words[length] == '|');
    }
    return -1;
}

bool parse_switch(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    int place = find_word("false|true|no|yes|off|on|0|1", text);
    *(bool *)field = place % 2;
    return place >= 0 || fail(error, "'%s' is not a switch; write true or false", text);
}

bool parse_choice(const struct key *key, void *field, const char *text, struct error *error)
{
    int place = find_word(key->argument, text);
    *(unsigned *)field = (unsigned)place;
    return place >= 0 || fail(error, "'%s' is unknown; choose one of %s", text, key->argument);
}

bool parse_number(const struct key *key, void *field, const char *text, struct error *error)
{
    uint64_t *value = field;
    return (parse_decimal(text, key->max, value) && *value >= key->min) ||
           fail(error, "'%s' will not do; write a whole number from %" PRIu64 " to %" PRIu64, text,
                key->min, key->max);
}

bool parse_size(const struct key *key, void *field, const char *text, struct error *error)
{
    size_t digits = strspn(text, "0123456789");
    const char *unit = text + digits + strspn(text + digits, " ");
    int place = *unit ? find_word("b|b|b|k|kb|kib|m|mb|mib|g|gb|gib|t|tb|tib", unit) : 0;
    unsigned shift = place < 0 ? 0 : 10 * ((unsigned)place / 3);
    uint64_t number = strtoull(text, NULL, 10);
    *(uint64_t *)field = number << shift;
    return (digits > 0 && place >= 0 && number <= key->max >> shift &&
            number << shift >= key->min) ||
           fail(error,
                "'%s' will not do; write a size such as 512M or 4G, from %" PRIu64 "K to %" PRIu64
                "G",
                text, key->min >> 10, key->max >> 30);
}

static bool out_of_memory(struct error *error)
{
    return fail(error, "out of memory; give fewer values");
}

bool parse_text(const struct key *key, void *field, const char *text, struct error *error)
{
    if (!*text || strlen(text) > key->max)
        return fail(error, "'%s' will not do; write 1 to %" PRIu64 " characters", text, key->max);
    *(char **)field = strdup(text);
    return *(char **)field || out_of_memory(error);
}

bool parse_listener(const struct key *key, void *field, const char *text, struct error *error)
{
    struct address_list *list = field;
    struct address address;
    if (!address_parse(&address, text, DNS_PORT))
        return fail(error,
                    "'%s' is not an IP address with an optional port from 1 to 65535; write "
                    "192.0.2.1, 192.0.2.1:53 or [2001:db8::1]:53",
                    text);
    for (size_t i = 0; i < list->count; i++)
        if (address_equal(&list->items[i], &address))
            return true;
    if (list->count == key->max)
        return fail(error, "too many; give at most %" PRIu64, key->max);
    struct address *items = reallocarray(list->items, list->count + 1, sizeof *items);
    if (!items)
        return out_of_memory(error);
    list->items = items;
    items[list->count++] = address;
    return true;
}

bool parse_endpoint(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct address *address = field;
    return (address_parse(address, text, 0) && address->port) ||
           fail(error, "'%s' is not an IP address with a port; write 127.0.0.1:9153 or [::1]:9153",
                text);
}

/* The error does not repeat it: it may be the secret but for a slip. */
bool parse_secret(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct secret_list *list = field;
    size_t size = 0;
    if (list->count == MAX_SECRETS)
        return fail(error, "too many; give at most %d", MAX_SECRETS);
    struct secret *secret = &list->items[list->count++];
    return (OPENSSL_hexstr2buf_ex(secret->bytes, sizeof secret->bytes, &size, text, 0) &&
            size == sizeof secret->bytes) ||
           fail(error, "it is not 32 hexadecimal digits; make one with 'openssl rand -hex 16'");
}

/* It must be a type for data (RFC 6895 3.1) that has no other meaning to us. */
bool parse_ds2_type(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    uint64_t type = 0;
    bool sound = parse_decimal(text, UINT16_MAX - 1, &type) && type > TYPE_NSEC3 + 1 &&
                 (type < TYPE_NXNAME || type > TYPE_ANY);
    *(uint16_t *)field = (uint16_t)type;
    return sound || fail(error, "'%s' is not a free type code; take one from 65280 to 65534", text);
}

static bool append_prefix(struct prefix_list *list, struct prefix prefix, struct error *error)
{
    if ((list->count & (list->count - 1)) == 0) { /* the room doubles at each power of two */
        struct prefix *items = reallocarray(list->items, 2 * list->count + 1, sizeof *items);
        if (!items)
            return out_of_memory(error);
        list->items = items;
    }
    list->items[list->count++] = prefix;
    return true;
}

bool parse_prefix(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct prefix prefix;
    if (!prefix_parse(&prefix, text))
        return fail(error, "'%s' is not a prefix; write 192.0.2.0/24 or 2001:db8::/32", text);
    return append_prefix(field, prefix, error);
}

bool access_parse(struct prefix *prefix, const char *text)
{
    bool excluded = *text == '!';
    if (!prefix_parse(prefix, excluded ? text + 1 + strspn(text + 1, " \t") : text))
        return false;
    prefix->excluded = excluded;
    return true;
}

bool parse_access(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    struct prefix prefix;
    if (!access_parse(&prefix, text))
        return fail(error,
                    "'%s' is not a prefix; write 192.0.2.0/24 or 2001:db8::/32, or !192.0.2.0/28 "
                    "for an exception",
                    text);
    return append_prefix(field, prefix, error);
}

bool parse_gateway(const struct key *key, void *field, const char *text, struct error *error)
{
    const struct prefix_list *list = field;
    struct ip_address ip;
    if (!ip_parse(&ip, text))
        return fail(error, "'%s' is not an IP address; write 192.0.2.1 or fe80::1", text);
    for (size_t i = 0; i < list->count; i++)
        if (ip_family(&list->items[i].ip) == ip_family(&ip))
            return fail(error, "'%s' is the second of its family; give only one", text);
    return parse_prefix(key, field, text, error);
}

static bool exempt(struct trust_policy *trust_policy, const char *text, enum anchor_kind kind,
                   struct error *error)
{
    struct name_buf name;
    if (!name_from_text(&name, text))
        return fail(error, "'%s' is not a domain name; write it in ASCII, as in corp.example",
                    text);
    return trust_policy_exempt(trust_policy, name_of(&name), kind) || out_of_memory(error);
}

bool parse_insecure(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    return exempt(field, text, ANCHOR_INSECURE, error);
}

/* A first label such as {16..31} stands for each number in that range. */
bool parse_local_zone(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    if (strcasecmp(text, "none") == 0)
        return true;
    if (*text != '{')
        return exempt(field, text, ANCHOR_LOCAL_ZONE, error);
    char *rest;
    unsigned long first = strtoul(text + 1, &rest, 10);
    unsigned long last = strncmp(rest, "..", 2) == 0 ? strtoul(rest + 2, &rest, 10) : 0;
    if (*rest != '}' || first > last || last > UINT8_MAX)
        return fail(error, "'%s' has a bad range; write it as in {16..31}.172.in-addr.arpa", text);
    for (; first <= last; first++) {
        char name[NAME_TEXT_SIZE];
        snprintf(name, sizeof name, "%lu%s", first, rest + 1);
        if (!exempt(field, name, ANCHOR_LOCAL_ZONE, error))
            return false;
    }
    return true;
}

static int algorithm_number(const char *word)
{
    uint64_t number;
    if (parse_decimal(word, UINT8_MAX, &number))
        return (int)number;
    for (int i = 0; i <= UINT8_MAX; i++)
        if (algorithm_find((uint8_t)i) &&
            strcasecmp(algorithm_find((uint8_t)i)->mnemonic, word) == 0)
            return i;
    return -1;
}

bool parse_disabled_algorithms(const struct key *key, void *field, const char *text,
                               struct error *error)
{
    (void)key;
    struct trust_policy *trust_policy = field;
    do {
        char word[32];
        size_t length = strcspn(text, ", ");
        snprintf(word, sizeof word, "%.*s", (int)MIN(length, sizeof word - 1), text);
        int number = algorithm_number(word);
        if (number < 0)
            return fail(error,
                        "'%s' is not an algorithm; write numbers or names, as in 5,7 or RSASHA1",
                        word);
        trust_policy->algorithm_disabled[number] = true;
        text += length + strspn(text + length, ", ");
    } while (*text);
    return true;
}
