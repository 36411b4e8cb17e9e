#include "dataplane/notify/tsig.h"

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <strings.h>

#include "validator/base/util.h"

enum {
    CLASS_OF_TSIG = 255,
    TIMERS_SIZE = 8,
    SHORTEST_MAC = 10,
    FIRST_WITH_TIMERS_ONLY = 2, /* after the request and the response's first message (5.3.1) */
    ADDITIONALS_OFFSET = 10,
};

static const struct algorithm {
    const char *text, *wire, *digest;
    size_t size;
} algorithms[] = {
    {"hmac-md5", "\10hmac-md5\7sig-alg\3reg\3int", "MD5", 16},
    {"hmac-md5.sig-alg.reg.int", "\10hmac-md5\7sig-alg\3reg\3int", "MD5", 16},
    {"hmac-sha1", "\11hmac-sha1", "SHA1", 20},
    {"hmac-sha224", "\13hmac-sha224", "SHA224", 28},
    {"hmac-sha256", "\13hmac-sha256", "SHA256", 32},
    {"hmac-sha384", "\13hmac-sha384", "SHA384", 48},
    {"hmac-sha512", "\13hmac-sha512", "SHA512", 64},
};

bool tsig_algorithm_named(unsigned *algorithm, const char *text)
{
    size_t length = strlen(text);
    length -= length > 0 && text[length - 1] == '.';
    for (*algorithm = 0; *algorithm < COUNT_OF(algorithms); ++*algorithm) {
        const char *known = algorithms[*algorithm].text;
        if (strlen(known) == length && strncasecmp(known, text, length) == 0)
            return true;
    }
    return false;
}

static struct name algorithm_name(const struct tsig_key *key)
{
    return name_over((const uint8_t *)algorithms[key->algorithm].wire);
}

static void skip_name(struct cursor *cursor)
{
    for (uint8_t length; (length = cursor_u8(cursor)) != 0; cursor_take(cursor, length)) {
        if (length > LABEL_MAX_SIZE) {
            cursor_u8(cursor);
            return;
        }
    }
}

static struct bytes take_counted(struct cursor *cursor)
{
    size_t size = cursor_u16(cursor);
    return (struct bytes){cursor_take(cursor, size), size};
}

static bool read_record(struct tsig_record *tsig, struct cursor cursor)
{
    struct record record;
    tsig->offset = cursor.at;
    record_read(&cursor, &record);
    tsig->key = record.owner;
    name_read(&record.data, &tsig->algorithm);
    tsig->time = (uint64_t)cursor_u16(&record.data) << 32;
    tsig->time |= cursor_u32(&record.data);
    tsig->fudge = cursor_u16(&record.data);
    tsig->mac = take_counted(&record.data);
    tsig->original_id = cursor_u16(&record.data);
    tsig->error = cursor_u16(&record.data);
    tsig->other = take_counted(&record.data);
    return !cursor.failed && !record.data.failed && cursor_left(&record.data) == 0 &&
           record.rclass == CLASS_OF_TSIG && record.ttl == 0;
}

bool tsig_find(struct tsig_record *record, struct bytes message)
{
    struct cursor cursor = cursor_over(message.data, message.size);
    struct header header = header_read(&cursor);
    record->offset = 0;
    for (unsigned i = 0; i < header.questions && !cursor.failed; i++) {
        skip_name(&cursor);
        cursor_u32(&cursor);
    }
    unsigned left = (unsigned)header.answers + header.authorities + header.additionals;
    for (; left > 0 && !cursor.failed; left--) {
        struct cursor start = cursor;
        skip_name(&cursor);
        if (cursor_u16(&cursor) == TYPE_TSIG)
            return left == 1 && header.additionals > 0 && read_record(record, start);
        cursor_take(&cursor, sizeof(uint16_t) + sizeof(uint32_t));
        take_counted(&cursor);
    }
    return !cursor.failed;
}

static uint8_t *put16(uint8_t *at, size_t value)
{
    store16(at, (uint16_t)value);
    return at + sizeof(uint16_t);
}

static uint8_t *put_counted(uint8_t *at, struct bytes bytes)
{
    at = put16(at, bytes.size);
    return bytes.size > 0 ? mempcpy(at, bytes.data, bytes.size) : at;
}

static uint8_t *put_timers(uint8_t *at, const struct tsig_record *record)
{
    at = put16(put16(put16(at, record->time >> 32), record->time >> 16), record->time);
    return put16(at, record->fudge);
}

static size_t data_size(const struct tsig_record *record)
{
    return record->algorithm.size + TIMERS_SIZE + 4 * sizeof(uint16_t) + record->mac.size +
           record->other.size;
}

size_t tsig_record_size(const struct tsig_record *record)
{
    return record->key.size + DNS_RECORD_FIXED_SIZE + data_size(record);
}

size_t tsig_append(uint8_t *message, size_t size, const struct tsig_record *record)
{
    uint8_t *at = mempcpy(message + size, record->key.wire, record->key.size);
    at = put16(put16(at, TYPE_TSIG), CLASS_OF_TSIG);
    at = put16(put16(put16(at, 0), 0), data_size(record));
    at = put_timers(mempcpy(at, record->algorithm.wire, record->algorithm.size), record);
    at = put16(put16(put_counted(at, record->mac), record->original_id), record->error);
    put16(message + ADDITIONALS_OFFSET, load16(message + ADDITIONALS_OFFSET) + 1U);
    return (size_t)(put_counted(at, record->other) - message);
}

static void restart(struct tsig_session *session)
{
    const struct tsig_key *key = session->key;
    OSSL_PARAM digest[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST,
                                         (char *)algorithms[key->algorithm].digest, 0),
        OSSL_PARAM_END,
    };
    session->failed =
        session->failed || !EVP_MAC_init(session->mac, key->secret, key->secret_size, digest);
}

bool tsig_open(struct tsig_session *session, const struct tsig_key *key)
{
    EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
    *session = (struct tsig_session){key, hmac ? EVP_MAC_CTX_new(hmac) : NULL};
    EVP_MAC_free(hmac);
    session->failed = !session->mac;
    restart(session);
    return !session->failed;
}

void tsig_close(struct tsig_session *session)
{
    EVP_MAC_CTX_free(session->mac);
    session->mac = NULL;
}

static void digest(struct tsig_session *session, const uint8_t *data, size_t size)
{
    session->failed = session->failed || (size > 0 && !EVP_MAC_update(session->mac, data, size));
}

void tsig_cover(struct tsig_session *session, struct bytes message)
{
    digest(session, message.data, message.size);
}

static void digest_counted(struct tsig_session *session, struct bytes bytes)
{
    uint8_t size[sizeof(uint16_t)];
    put16(size, bytes.size);
    digest(session, size, sizeof size);
    digest(session, bytes.data, bytes.size);
}

/* Adds the variables of 4.3.3 to the message that has been digested. */
static bool finish(struct tsig_session *session, const struct tsig_record *record,
                   uint8_t mac[TSIG_MAX_MAC])
{
    uint8_t variables[2 * NAME_MAX_SIZE + 16];
    uint8_t *at = variables;
    if (session->signatures >= FIRST_WITH_TIMERS_ONLY) {
        digest(session, variables, (size_t)(put_timers(at, record) - variables));
    } else {
        at = mempcpy(at, record->key.wire, record->key.size);
        at = put16(put16(put16(at, CLASS_OF_TSIG), 0), 0);
        at = mempcpy(at, record->algorithm.wire, record->algorithm.size);
        at = put16(put_timers(at, record), record->error);
        digest(session, variables, (size_t)(at - variables));
        digest_counted(session, record->other);
    }
    session->failed =
        session->failed || !EVP_MAC_final(session->mac, mac, &(size_t){0}, TSIG_MAX_MAC);
    return !session->failed;
}

/* Each signature covers the one before it. */
static void chain(struct tsig_session *session, struct bytes mac)
{
    session->signatures++;
    restart(session);
    digest_counted(session, mac);
}

size_t tsig_sign(struct tsig_session *session, uint8_t *message, size_t size,
                 const struct tsig_record *fields)
{
    uint8_t mac[TSIG_MAX_MAC];
    struct tsig_record record = *fields;
    record.key = session->key->name;
    name_store(&record.algorithm, algorithm_name(session->key));
    record.original_id = load16(message);
    record.mac = (struct bytes){mac, algorithms[session->key->algorithm].size};
    digest(session, message, size);
    if (!finish(session, &record, mac))
        return 0;
    chain(session, record.mac);
    return tsig_append(message, size, &record);
}

/* The checks of 5.2, in their order. */
enum tsig_error tsig_verify(struct tsig_session *session, struct bytes message,
                            const struct tsig_record *record, uint64_t now)
{
    const struct tsig_key *key = session->key;
    if (!name_equal(name_of(&record->key), name_of(&key->name)) ||
        !name_equal(name_of(&record->algorithm), algorithm_name(key)))
        return TSIG_BADKEY;
    size_t whole = algorithms[key->algorithm].size;
    if (record->mac.size > whole || record->mac.size < MAX(whole / 2, (size_t)SHORTEST_MAC))
        return TSIG_MALFORMED;

    uint8_t header[DNS_HEADER_SIZE];
    uint8_t mac[TSIG_MAX_MAC];
    memcpy(header, message.data, sizeof header);
    put16(header, record->original_id);
    put16(header + ADDITIONALS_OFFSET, load16(header + ADDITIONALS_OFFSET) - 1U);
    digest(session, header, sizeof header);
    digest(session, message.data + sizeof header, record->offset - sizeof header);
    if (!finish(session, record, mac) ||
        CRYPTO_memcmp(mac, record->mac.data, record->mac.size) != 0)
        return TSIG_BADSIG;
    chain(session, record->mac);
    if (MAX(now, record->time) - MIN(now, record->time) > record->fudge)
        return TSIG_BADTIME;
    return record->mac.size < whole ? TSIG_BADTRUNC : TSIG_GOOD;
}
