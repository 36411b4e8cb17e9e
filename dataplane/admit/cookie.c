#include "dataplane/admit/cookie.h"

#include "dataplane/base/siphash.h"

/* RFC 9018 4: after the client's cookie come a version, three reserved octets, a time and a hash.
 */
enum {
    VERSION = 1,
    TIME_AT = CLIENT_COOKIE_SIZE + 4,
    HASH_AT = TIME_AT + 4,
    COOKIE_SIZE = HASH_AT + 8,
    /* RFC 9018 4.3, in seconds. */
    LIFETIME = 3600,
    RENEWAL_AGE = 1800,
    CLOCK_SKEW = 300,
};

static uint64_t hash(const struct secret *secret, const uint8_t *cookie,
                     const struct ip_address *client)
{
    struct siphash_key key;
    memcpy(&key, secret->bytes, sizeof key);
    key = (struct siphash_key){le64toh(key.k0), le64toh(key.k1)};
    size_t size;
    const uint8_t *address = ip_native(client, &size);
    uint8_t input[HASH_AT + sizeof *client];
    memcpy(mempcpy(input, cookie, HASH_AT), address, size);
    return htole64(siphash_rounds(key, input, HASH_AT + size, 2, 4));
}

/* The place of the secret that made it, or -1. */
static int find_maker(const struct secret_list *secrets, const uint8_t *cookie,
                      const struct ip_address *client)
{
    uint64_t given;
    memcpy(&given, cookie + HASH_AT, sizeof given);
    for (size_t i = 0; i < secrets->count; i++)
        if (hash(&secrets->items[i], cookie, client) == given)
            return (int)i;
    return -1;
}

__attribute__((noinline)) bool cookie_renew(const struct secret_list *secrets, struct query *query,
                                            const struct ip_address *client, uint32_t now)
{
    uint8_t *cookie = query->cookie;
    int maker = -1;
    if (query->cookie_size == COOKIE_SIZE && cookie[CLIENT_COOKIE_SIZE] == VERSION) {
        int32_t age = (int32_t)(now - load32(cookie + TIME_AT));
        maker = age >= -CLOCK_SKEW && age <= LIFETIME ? find_maker(secrets, cookie, client) : -1;
        if (maker == 0 && age < RENEWAL_AGE)
            return true;
    }
    store32(cookie + CLIENT_COOKIE_SIZE, VERSION << 24);
    store32(cookie + TIME_AT, now);
    uint64_t fresh = hash(&secrets->items[0], cookie, client);
    memcpy(cookie + HASH_AT, &fresh, sizeof fresh);
    query->cookie_size = COOKIE_SIZE;
    return maker >= 0;
}
