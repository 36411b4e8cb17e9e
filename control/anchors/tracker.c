#include "control/anchors/tracker.h"

#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/crypto/openssl.h"
#include "validator/wire/dns.h"

enum {
    MAX_TRIES_PER_KEY = 4,
    MAX_TRIES = 64, /* for one set */
    LONGEST_REFRESH = 15 * DAY,
};

struct observation {
    struct trust_point *point;
    struct name zone;
    const struct rrset *keys;
    const struct trust_policy *rules;
    uint64_t now;
    uint8_t *signed_data;
    unsigned tries;
    bool changed;

    /* From the signatures of trusted keys. */
    size_t signer_count;
    uint16_t signers[MAX_SPONSORS];
    uint32_t longest_ttl, shortest_span;
};

static void report(const struct observation *seen, const struct key_record *record,
                   const char *what)
{
    char zone[NAME_TEXT_SIZE];
    log_line("trust anchor %s key %u %s", name_to_text(seen->zone, zone), record_tag(record), what);
}

static void move(struct observation *seen, struct anchor_key *key, enum key_state state,
                 const char *what)
{
    key->state = state;
    key->since = seen->now;
    key->until = 0;
    key->sponsor_count = 0;
    seen->changed = true;
    report(seen, &key->record, what);
}

static void forget(struct observation *seen, size_t index, const char *what)
{
    report(seen, &seen->point->keys[index].record, what);
    point_drop_key(seen->point, index);
    seen->changed = true;
}

/* RFC 4035 5.3.1. The apex cannot come from a wildcard. */
static bool could_be_by(const struct observation *seen, const struct rrsig *rrsig,
                        const struct rdata *key)
{
    uint32_t now = (uint32_t)seen->now;
    return rrsig->key_tag == dnskey_tag(key) && rrsig->algorithm == dnskey_of(key).algorithm &&
           name_equal(rrsig->signer, seen->zone) && rrsig->labels == seen->zone.labels &&
           (int32_t)(rrsig->expiration - now) >= 0 && (int32_t)(now - rrsig->inception) >= 0;
}

/* The validator cannot be asked: it has no use for a revoked key, and stops at one signature. */
static bool has_signed(struct observation *seen, const struct rdata *key, struct rrsig *rrsig)
{
    const struct algorithm *algorithm =
        trust_policy_algorithm(seen->rules, dnskey_of(key).algorithm);
    unsigned most = MIN(seen->tries + MAX_TRIES_PER_KEY, (unsigned)MAX_TRIES);
    bool valid = false;
    for (const struct rdata *signature = seen->keys->signatures.first;
         algorithm && signature && !valid && seen->tries < most; signature = signature->next) {
        *rrsig = rrsig_of(signature);
        if (!could_be_by(seen, rrsig, key))
            continue;
        seen->tries++;
        struct bytes data = {seen->signed_data,
                             rrset_signed_data(seen->keys, rrsig, seen->signed_data)};
        struct openssl_key *parsed = openssl_key_new(algorithm, dnskey_of(key).material);
        valid = parsed && openssl_key_verifies(parsed, data, rrsig->signature);
        openssl_key_free(parsed);
    }
    return valid;
}

/* RFC 5011 2.1: the key's own signature is needed, and is enough. */
static void take_revocation(struct observation *seen, const struct rdata *published)
{
    struct key_record plain;
    if (!record_set(&plain, TYPE_DNSKEY, published) || !record_has_flag(&plain, DNSKEY_REVOKE))
        return;
    record_unrevoke(&plain);
    bool proven = false;
    for (size_t i = 0; i < seen->point->key_count; i++) {
        struct anchor_key *key = &seen->point->keys[i];
        if (key_is_revoked(key) || !record_same_key(&key->record, &plain, seen->zone))
            continue;
        proven = proven || has_signed(seen, published, &(struct rrsig){0});
        if (!proven)
            return;
        if (key->record.type == TYPE_DS)
            key->record = plain; /* by which any other DS of it can be known */
        key->withdrawn = false;
        move(seen, key, KEY_REVOKED, "has been revoked, and is no longer trusted");
    }
}

static bool has_sponsor(const struct trust_point *point, const struct anchor_key *pending)
{
    for (size_t i = 0; i < point->key_count; i++)
        for (size_t j = 0; j < pending->sponsor_count; j++)
            if (point_trusts(point, &point->keys[i]) &&
                record_tag(&point->keys[i].record) == pending->sponsors[j])
                return true;
    return pending->sponsor_count == 0;
}

/* RFC 5011 2.2. */
static void drop_orphans(struct observation *seen)
{
    for (size_t i = seen->point->key_count; i-- > 0;) {
        const struct anchor_key *key = &seen->point->keys[i];
        if (key->state == KEY_PENDING && seen->now < key->until && !has_sponsor(seen->point, key))
            forget(seen, i, "is no longer pending, as the keys that brought it are not trusted");
    }
}

/* The key as the set has it, or NULL. A revoked key counts as there with or without its bit. */
static const struct rdata *find_published(const struct observation *seen,
                                          const struct anchor_key *key)
{
    struct key_record published;
    for (const struct rdata *rdata = seen->keys->records.first; rdata; rdata = rdata->next)
        if (record_set(&published, TYPE_DNSKEY, rdata) &&
            (key_is_revoked(key) ? record_same_key(&key->record, &published, seen->zone)
                                 : dnskey_signs_zone(dnskey_of(rdata)) &&
                                       record_names(&key->record, seen->zone, &published)))
            return rdata;
    return NULL;
}

static void find_signers(struct observation *seen)
{
    for (size_t i = 0; i < seen->point->key_count && seen->signer_count < MAX_SPONSORS; i++) {
        const struct anchor_key *key = &seen->point->keys[i];
        bool counts = key->state != KEY_STATIC && point_trusts(seen->point, key);
        const struct rdata *published = counts ? find_published(seen, key) : NULL;
        struct rrsig rrsig;
        if (!published || !has_signed(seen, published, &rrsig))
            continue;
        seen->signers[seen->signer_count++] = rrsig.key_tag;
        seen->longest_ttl = MAX(seen->longest_ttl, rrsig.original_ttl);
        seen->shortest_span = MIN(seen->shortest_span, rrsig.original_ttl);
        seen->shortest_span = MIN(seen->shortest_span, rrsig.expiration - (uint32_t)seen->now);
    }
}

/* A removed key is remembered, so that nothing can bring it back. */
static void age_revoked(struct observation *seen, struct anchor_key *key, bool present)
{
    uint64_t until = present ? 0 : key->until ?: seen->now + HOLD_DOWN;
    seen->changed |= until != key->until;
    key->until = until;
    if (until && seen->now >= until)
        move(seen, key, KEY_REMOVED, "has been gone for the hold-down, and is removed");
}

/* RFC 5011 4. */
static void advance_keys(struct observation *seen)
{
    for (size_t i = seen->point->key_count; i-- > 0;) {
        struct anchor_key *key = &seen->point->keys[i];
        if (key->withdrawn)
            continue;
        bool present = find_published(seen, key) != NULL;
        if (key->state == KEY_PENDING && !present)
            forget(seen, i, "is no longer pending, as the zone has dropped it");
        else if (key->state == KEY_PENDING && seen->now >= key->until)
            move(seen, key, KEY_VALID, "has lasted the hold-down, and is now trusted");
        else if (key->state == KEY_VALID && !present)
            move(seen, key, KEY_MISSING, "is missing from the zone, but is still trusted");
        else if (key->state == KEY_MISSING && present)
            move(seen, key, KEY_VALID, "is back in the zone");
        else if (key->state == KEY_REVOKED)
            age_revoked(seen, key, present);
    }
}

static bool is_new(const struct observation *seen, const struct key_record *record)
{
    for (size_t i = 0; i < seen->point->key_count; i++)
        if (seen->point->keys[i].state != KEY_STATIC && !seen->point->keys[i].withdrawn &&
            record_same_key(&seen->point->keys[i].record, record, seen->zone))
            return false;
    return true;
}

static void take_new_keys(struct observation *seen)
{
    struct anchor_key key = {
        .state = KEY_PENDING,
        .origin = ORIGIN_LEARNED,
        .since = seen->now,
        .until = seen->now + MAX(seen->longest_ttl, (uint32_t)HOLD_DOWN), /* RFC 5011 2.4.1 */
        .sponsor_count = seen->signer_count,
    };
    memcpy(key.sponsors, seen->signers, sizeof key.sponsors);
    for (const struct rdata *rdata = seen->keys->records.first; rdata; rdata = rdata->next) {
        if (!record_set(&key.record, TYPE_DNSKEY, rdata) || !dnskey_signs_zone(dnskey_of(rdata)) ||
            !record_has_flag(&key.record, DNSKEY_SEP) || !is_new(seen, &key.record) ||
            record_check(&key.record))
            continue;
        if (!point_add_key(seen->point, &key)) {
            report(seen, &key.record,
                   "is new, but too many are tracked; if it is needed, use `anchor add`");
            return;
        }
        seen->changed = true;
        report(seen, &key.record, "is new, and will be trusted after the hold-down");
    }
}

bool tracker_observe(struct trust_point *point, const struct rrset *set,
                     const struct trust_policy *rules, uint64_t now)
{
    struct observation seen = {point, name_of(&point->zone),      set, rules,
                               now,   .shortest_span = UINT32_MAX};
    seen.signed_data = malloc(rrset_signed_size(set, seen.zone));
    if (!seen.signed_data)
        return false;
    /* First, so that a key cannot vouch for the set that revokes it. */
    for (const struct rdata *rdata = set->records.first; rdata; rdata = rdata->next)
        take_revocation(&seen, rdata);
    drop_orphans(&seen);
    find_signers(&seen);
    free(seen.signed_data);
    if (seen.signer_count > 0) {
        advance_keys(&seen);
        take_new_keys(&seen);
        /* RFC 5011 2.3. */
        point->next_check = now + MAX(HOUR, MIN(LONGEST_REFRESH, seen.shortest_span / 2));
        point->retry_interval = MAX(HOUR, MIN(DAY, seen.shortest_span / 10));
    }
    return seen.changed;
}
