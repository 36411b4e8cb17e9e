#include "control/cache/format.h"

#include <openssl/evp.h>

#include "dataplane/cache/variant.h"
#include "validator/base/util.h"
#include "validator/response/message.h"
#include "validator/wire/header.h"

static const uint8_t magic[8] = {'s', 'i', 'g', 'w', 'c', 'a', 'c', 'h'};

enum {
    VERSION = 1,
    HEADER_SIZE = sizeof magic + 4 + 8 + 2UL * FINGERPRINT_SIZE,
    ITEM_HEAD_SIZE = 1 + 4,
    ITEM_ANSWER = 'A',
    ITEM_LINK = 'L',
    ITEM_VARIANT = 'V',
    ANSWER_NXNAME = 1,
    ANSWER_SCOPED = 2,
    ITEM_MAX_SIZE = 4 + 4 + 1 + 2 * (1 + UINT8_MAX) + DNS_MAX_MESSAGE,
    MAX_LINK_KEYS = 64,
    DNSKEY_PROTOCOL = 3,
    ROUNDING = 2, /* seconds that reading two clocks in whole seconds can hide */
};

struct saved_verdict {
    int32_t ttl; /* negative if it was stale already */
    uint32_t signed_until;
    enum reason reason;
};

struct saved_answer {
    struct saved_verdict verdict;
    uint8_t flags;
    struct bytes text, variant;
    struct provenance provenance;
    struct name_buf name;
    struct message message;
};

void snapshot_write_header(FILE *stream, const struct snapshot_header *header)
{
    uint8_t bytes[HEADER_SIZE];
    uint8_t *at = mempcpy(bytes, magic, sizeof magic);
    store32(at, VERSION);
    store32(at + 4, (uint32_t)(header->saved >> 32));
    store32(at + 8, (uint32_t)header->saved);
    at = mempcpy(at + 12, header->fingerprint.anchors, FINGERPRINT_SIZE);
    memcpy(at, header->fingerprint.rules, FINGERPRINT_SIZE);
    fwrite(bytes, 1, sizeof bytes, stream);
}

static uint8_t *put_string(uint8_t *at, const void *text, size_t size)
{
    *at = (uint8_t)size;
    return mempcpy(at + 1, text, size);
}

/* The fields that answers and links start with. */
static uint8_t *put_verdict(uint8_t *at, int64_t ttl, uint32_t signed_until, enum reason reason)
{
    char name[REASON_NAME_SIZE];
    store32(at, (uint32_t)ttl);
    store32(at + 4, signed_until);
    return put_string(at + 8, name, strlen(reason_name(reason, name)));
}

/* `bytes` starts with room for the head. */
static void write_item(FILE *stream, uint8_t kind, uint8_t *bytes, const uint8_t *end)
{
    bytes[0] = kind;
    store32(bytes + 1, (uint32_t)(end - bytes - ITEM_HEAD_SIZE));
    fwrite(bytes, 1, (size_t)(end - bytes), stream);
}

/* A restart gives a failure a fresh try. In an answer to a question for RRSIG, the signatures that
 * are data could not be told from the others again. */
static bool is_kept(enum reason reason, uint16_t type)
{
    return reason != REASON_NONE && !reason_is_failure(reason) && type != TYPE_RRSIG;
}

/* The limit on an item leaves room for this, since no reason's name is long. */
static uint8_t *put_variant(uint8_t *at, const struct answer_item *item)
{
    struct provenance provenance = cached_answer_provenance(answer_item_value(item));
    struct bytes variant = cache_item_variant(&item->head);
    at = put_string(at, variant.data, variant.size);
    return put_string(at, &provenance.client, provenance.has_client ? sizeof provenance.client : 0);
}

_Static_assert(REASON_NAME_SIZE + 2 + VARIANT_MAX_SIZE + sizeof(struct ip_address) <= UINT8_MAX,
               "a variant does not fit");

bool snapshot_write_answer(FILE *stream, const struct answer_item *item,
                           const struct snapshot_time *now)
{
    const struct cached_answer *cached = answer_item_value(item);
    int64_t ttl = (int64_t)item->head.expires - MAX(now->loop, cached->received);
    if (!is_kept(cached->reason, item->head.type) || ttl + now->serve_stale <= 0)
        return false;
    uint8_t bytes[ITEM_HEAD_SIZE + ITEM_MAX_SIZE];
    uint8_t *at = put_verdict(bytes + ITEM_HEAD_SIZE, ttl, cached->signed_until, cached->reason);
    *at++ = (cached->nxname ? ANSWER_NXNAME : 0) | (cached->is_scoped ? ANSWER_SCOPED : 0);
    at = put_string(at, cached_answer_text(cached).data, cached->text_size);
    /* A reader that does not know this kind skips it, and so cannot give it to the wrong client. */
    bool is_variant = cached->has_client || cached->is_scoped;
    if (is_variant)
        at = put_variant(at, item);
    write_item(stream, is_variant ? ITEM_VARIANT : ITEM_ANSWER, bytes,
               at + cached_answer_to_message(item, now->loop, at));
    return true;
}

/* Writes the key as a DNSKEY's RDATA, after its size. A link does not keep the flags, but the tag
 * shows which of the two usual values they had. NULL if neither. */
static uint8_t *put_key(uint8_t *at, struct trusted_key key)
{
    uint8_t *bytes = at + 2;
    struct rdata dnskey = {
        .bytes = bytes, .canonical = bytes, .size = (uint16_t)(4 + key.material.size)};
    store16(at, dnskey.size);
    bytes[2] = DNSKEY_PROTOCOL;
    bytes[3] = key.algorithm;
    memcpy(bytes + 4, key.material.data, key.material.size);
    for (unsigned entry_point = 0; entry_point <= 1; entry_point++) {
        store16(bytes, (uint16_t)(DNSKEY_ZONE | entry_point));
        if (dnskey_tag(&dnskey) == key.tag)
            return bytes + dnskey.size;
    }
    return NULL;
}

/* A link that the format cannot hold, such as one with DS2's signer names, is fetched again. */
bool snapshot_write_link(FILE *stream, const struct link_item *item,
                         const struct snapshot_time *now)
{
    const struct trust_link *trust = link_item_value(item);
    struct name name = trust_link_name(trust);
    if (item->head.expires <= now->loop || !is_kept(trust->reason, TYPE_DS) ||
        trust->signers_size || trust->key_count > MAX_LINK_KEYS || trust->size > ITEM_MAX_SIZE / 2)
        return false;
    uint8_t bytes[ITEM_HEAD_SIZE + ITEM_MAX_SIZE];
    uint8_t *at =
        put_verdict(bytes + ITEM_HEAD_SIZE, MIN(item->head.expires - now->loop, trust->ttl),
                    trust->signed_until, trust->reason);
    at = mempcpy(at, name.wire, name.size);
    *at++ = trust_link_verdict(trust).zone.labels;
    struct cursor keys = trust_link_keys(trust);
    for (struct trusted_key key; at && trust_link_next_key(&keys, &key);)
        at = put_key(at, key);
    if (at)
        write_item(stream, ITEM_LINK, bytes, at);
    return at != NULL;
}

static bool read_exactly(FILE *stream, uint8_t *out, size_t size)
{
    return fread(out, 1, size, stream) == size;
}

static bool checksum_holds(FILE *stream, uint64_t size)
{
    uint8_t block[1 << 16];
    uint8_t computed[SNAPSHOT_CHECKSUM_SIZE];
    EVP_MD_CTX *digest = EVP_MD_CTX_new();
    bool good = digest && EVP_DigestInit(digest, EVP_sha256()) && fseeko(stream, 0, SEEK_SET) == 0;
    for (size_t part; good && size > 0; size -= part) {
        part = MIN(size, sizeof block);
        good = read_exactly(stream, block, part) && EVP_DigestUpdate(digest, block, part);
    }
    good = good && EVP_DigestFinal(digest, computed, NULL) &&
           read_exactly(stream, block, sizeof computed) &&
           memcmp(block, computed, sizeof computed) == 0;
    EVP_MD_CTX_free(digest);
    return good;
}

bool snapshot_open(struct snapshot_reader *reader, FILE *stream, struct error *error)
{
    uint8_t bytes[HEADER_SIZE];
    off_t size = fseeko(stream, 0, SEEK_END) == 0 ? ftello(stream) : 0;
    if (size < HEADER_SIZE + SNAPSHOT_CHECKSUM_SIZE ||
        !checksum_holds(stream, (uint64_t)size - SNAPSHOT_CHECKSUM_SIZE) ||
        fseeko(stream, 0, SEEK_SET) != 0 || !read_exactly(stream, bytes, sizeof bytes) ||
        memcmp(bytes, magic, sizeof magic) != 0)
        return fail(error, "it is damaged");
    const uint8_t *at = bytes + sizeof magic;
    if (load32(at) != VERSION)
        return fail(error, "its format is version %u, and this program reads version %d",
                    load32(at), VERSION);
    *reader = (struct snapshot_reader){
        .stream = stream,
        .header.saved = (uint64_t)load32(at + 4) << 32 | load32(at + 8),
        .left = (uint64_t)size - HEADER_SIZE - SNAPSHOT_CHECKSUM_SIZE,
    };
    memcpy(reader->header.fingerprint.anchors, at + 12, FINGERPRINT_SIZE);
    memcpy(reader->header.fingerprint.rules, at + 12 + FINGERPRINT_SIZE, FINGERPRINT_SIZE);
    return true;
}

static struct bytes take_string(struct cursor *cursor)
{
    size_t size = cursor_u8(cursor);
    return (struct bytes){cursor_take(cursor, size), size};
}

static struct saved_verdict take_verdict(struct cursor *cursor)
{
    struct saved_verdict verdict = {.ttl = (int32_t)cursor_u32(cursor)};
    verdict.signed_until = cursor_u32(cursor);
    struct bytes reason = take_string(cursor);
    if (!cursor->failed && verdict.ttl <= MAX_TTL)
        verdict.reason = reason_named(reason);
    return verdict;
}

static void take_variant(struct saved_answer *saved, struct cursor *cursor)
{
    saved->variant = take_string(cursor);
    struct bytes client = take_string(cursor);
    struct variant variant;
    struct provenance *provenance = &saved->provenance;
    provenance->is_scoped = saved->flags & ANSWER_SCOPED;
    provenance->has_client = client.size > 0;
    if (cursor->failed || !variant_read(saved->variant, &variant) ||
        (variant.has_subnet && !provenance->is_scoped) ||
        (provenance->has_client ? client.size != sizeof provenance->client : *variant.group != 0))
        cursor_fail(cursor);
    else if (provenance->has_client)
        provenance->client = ip_from_v6(client.data);
}

static bool parse_answer(struct saved_answer *saved, struct arena *arena, uint8_t kind,
                         struct cursor cursor)
{
    saved->verdict = take_verdict(&cursor);
    saved->flags = cursor_u8(&cursor);
    saved->text = take_string(&cursor);
    if (kind == ITEM_VARIANT)
        take_variant(saved, &cursor);
    if (cursor.failed)
        return false;
    struct cursor wire = cursor_over(cursor.base + cursor.at, cursor_left(&cursor));
    if (message_parse(&saved->message, arena, wire.base, wire.end) != REASON_NONE)
        return false;
    header_read(&wire);
    name_read(&wire, &saved->name);
    return is_kept(saved->verdict.reason, saved->message.question_type);
}

static bool has_premature_signature(const struct message *message, uint32_t now)
{
    for (const struct rrset *rrset = message->rrsets; rrset; rrset = rrset->next)
        for (const struct rdata *record = rrset->signatures.first; record; record = record->next) {
            struct rrsig rrsig = rrsig_of(record);
            if (rrsig_is_premature(&rrsig, now))
                return true;
        }
    return false;
}

/* How long the verdict may yet be given as fresh. A hit does not look at signed_until, so the TTL
 * has to end by then. */
static int64_t time_signed_for(const struct saved_verdict *saved, const struct snapshot_time *now)
{
    if (!saved->signed_until)
        return saved->reason == REASON_SECURE ? 0 : MAX_TTL;
    int32_t left = (int32_t)(saved->signed_until - (uint32_t)now->validation);
    return MAX(left / (int64_t)now->speed - ROUNDING, 0);
}

static struct answer_item *revive(const struct saved_answer *saved, int64_t age,
                                  const struct snapshot_time *now)
{
    int64_t longest = time_signed_for(&saved->verdict, now);
    int64_t ttl = MIN(saved->verdict.ttl - age, longest);
    /* Just after a boot, the loop's clock cannot say how long ago a stale answer expired. */
    if (ttl + now->serve_stale <= 0 || ttl + now->loop <= 0)
        return NULL;
    struct rrset *rrsets[MESSAGE_MAX_RRSETS];
    struct answer answer = {
        .verdict.reason = REASON_BLOCKED, /* the kind of answer whose text is taken as given */
        .note = saved->text,
        .has_data = true,
        .nxname = saved->flags & ANSWER_NXNAME,
        .rcode = saved->message.flags & FLAG_RCODE,
        .ttl = (uint32_t)MAX(ttl, 0),
        .signed_until = saved->verdict.signed_until,
        .rrsets = rrsets,
    };
    for (struct rrset *rrset = saved->message.rrsets; rrset; rrset = rrset->next) {
        rrset->ttl = (uint32_t)MAX(MIN(rrset->ttl - age, longest), 0);
        rrsets[answer.count++] = rrset;
    }
    struct question question = {name_of(&saved->name), saved->message.question_type};
    struct answer_item *item =
        cached_answer_new_variant(&(struct cache_key){question, saved->variant}, &saved->provenance,
                                  &answer, (uint32_t)(now->loop + MIN(ttl, 0)));
    if (item)
        answer_item_value(item)->reason = saved->verdict.reason;
    return item;
}

static int64_t age_of(uint64_t saved_at, const struct snapshot_time *now)
{
    uint64_t passed = now->validation > saved_at ? now->validation - saved_at : 0;
    return (int64_t)MIN(passed, (uint64_t)UINT32_MAX) + ROUNDING;
}

static struct answer_item *read_answer(uint8_t kind, struct cursor cursor, uint64_t saved_at,
                                       const struct snapshot_time *now)
{
    CLEANUP(arena_free) struct arena arena = {0};
    struct saved_answer saved = {0};
    if (!parse_answer(&saved, &arena, kind, cursor))
        return NULL;
    if (now->validation < saved_at && saved.verdict.reason == REASON_SECURE &&
        has_premature_signature(&saved.message, (uint32_t)now->validation))
        return NULL;
    return revive(&saved, age_of(saved_at, now), now);
}

static struct link_item *read_link(struct cursor cursor, uint64_t saved_at,
                                   const struct snapshot_time *now)
{
    CLEANUP(arena_free) struct arena arena = {0};
    struct saved_verdict saved = take_verdict(&cursor);
    struct name_buf buffer;
    struct name name = name_read(&cursor, &buffer);
    unsigned zone_labels = cursor_u8(&cursor);
    struct rdata *keys[MAX_LINK_KEYS];
    size_t count = 0;
    while (cursor_left(&cursor) > 0 && count < MAX_LINK_KEYS) {
        struct cursor key = cursor_split(&cursor, cursor_u16(&cursor));
        keys[count] = rdata_unpack(&arena, TYPE_DNSKEY, &key);
        if (!keys[count++])
            return NULL;
    }
    int64_t ttl = MIN(saved.ttl - age_of(saved_at, now), time_signed_for(&saved, now));
    /* A link does not show when its signatures began, so it is no good to an earlier clock. */
    if (cursor.failed || cursor_left(&cursor) > 0 || !is_kept(saved.reason, TYPE_DS) ||
        zone_labels > name.labels || ttl <= 0 || now->validation < saved_at)
        return NULL;
    struct trust_link *trust =
        trust_link_new(&arena, name, verdict_at(saved.reason, name_suffix(name, zone_labels)),
                       (uint32_t)ttl, keys, count);
    if (!trust)
        return NULL;
    trust->signed_until = saved.signed_until;
    struct link_item *item =
        link_item_new(&(struct cache_key){{name, TYPE_DS}}, now->loop + trust->ttl, trust->size);
    if (item)
        memcpy(link_item_value(item), trust, trust->size);
    return item;
}

bool snapshot_next(struct snapshot_reader *reader, const struct snapshot_time *now,
                   struct snapshot_item *item)
{
    uint8_t head[ITEM_HEAD_SIZE];
    uint8_t body[ITEM_MAX_SIZE];
    while (reader->left >= sizeof head && read_exactly(reader->stream, head, sizeof head)) {
        size_t size = load32(head + 1);
        reader->left -= sizeof head;
        if (size > MIN(reader->left, sizeof body) || !read_exactly(reader->stream, body, size))
            break;
        reader->left -= size;
        struct cursor cursor = cursor_over(body, size);
        *item = (struct snapshot_item){
            .answer = head[0] == ITEM_ANSWER || head[0] == ITEM_VARIANT
                          ? read_answer(head[0], cursor, reader->header.saved, now)
                          : NULL,
            .link = head[0] == ITEM_LINK ? read_link(cursor, reader->header.saved, now) : NULL,
        };
        if (item->answer || item->link)
            return true;
    }
    reader->left = 0;
    return false;
}
