#include "dataplane/cache/key_history.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "validator/base/util.h"
#include "validator/chain/entry_keys.h"
#include "validator/response/message.h"

enum {
    MAX_NOTES = 1024, /* kept, and as many waiting */
    MAX_NOTE_SIZE = 16384,
    NOTE_AGAIN = 3600,
    /* A link lasts a day at most, and so does a link or an answer that is validated with it. This
     * covers six zone cuts below the anchor. */
    RELIANCE = 7 * MAX_TTL + NOTE_AGAIN,
    LONGEST_MEMORY = RELIANCE + 7 * MAX_TTL, /* with the longest --serve-stale */
};

/* Of a key that has signed, or else of a set. */
struct note {
    struct note *next;
    bool is_signer;
    uint8_t algorithm;
    uint32_t seen, validation_time;
    struct name_buf zone;
    struct bytes keys, response;
    const struct rrset *vouched; /* during key_history_stands */
    uint8_t data[];
};

struct key_history {
    struct note *_Atomic waiting;
    _Atomic size_t waiting_count;
    _Atomic uint32_t last_gap; /* a second after it; or 0 */
    struct note *notes;
};

struct key_history *key_history_new(void)
{
    return calloc(1, sizeof(struct key_history));
}

void key_history_free(struct key_history *history)
{
    if (history)
        key_history_forget(history, NAME_ROOT);
    free(history);
}

void key_history_note_gap(struct key_history *history, uint32_t now)
{
    history->last_gap = now + 1;
}

static void hand_in(struct key_history *history, struct name zone, const struct note *draft)
{
    size_t size = draft->keys.size + draft->response.size;
    bool fits = history->waiting_count++ < MAX_NOTES && size <= MAX_NOTE_SIZE;
    struct note *note = fits ? malloc(sizeof *note + size) : NULL;
    if (!note) {
        history->waiting_count--;
        if (draft->is_signer) /* the loss of a set can only leave a key without a voucher */
            key_history_note_gap(history, draft->seen);
        return;
    }
    *note = *draft;
    name_store(&note->zone, zone);
    note->keys.data = note->data;
    note->response.data = note->data + draft->keys.size;
    if (draft->keys.size > 0)
        memcpy(note->data, draft->keys.data, draft->keys.size);
    if (draft->response.size > 0)
        memcpy(note->data + draft->keys.size, draft->response.data, draft->response.size);
    note->next = history->waiting;
    while (!atomic_compare_exchange_weak(&history->waiting, &note->next, note))
        continue;
}

/* What is signed starts with the RRSIG's own fields (RFC 4034 3.1.8.1). */
void key_history_note_job(const struct caches *caches, struct recent_signers *recent,
                          const struct trust_policy *policy, const struct verify_job *job,
                          uint32_t now)
{
    struct bytes data = job->data;
    if (!job->valid || data.size <= RRSIG_FIXED_SIZE || load16(data.data) == TYPE_DNSKEY)
        return;
    struct name zone = job->zone;
    if (!trust_policy_anchor_at(policy, zone))
        return;
    struct cache_key plain = caches_link_key(caches, zone);
    uint8_t algorithm = data.data[2];
    uint64_t hash = cache_key_variant(caches->links.table, &plain, job->key).name_hash + algorithm;
    struct recent_signer *last = &recent->items[hash % RECENT_SIGNERS];
    if (last->hash == hash && now < last->until)
        return;
    *last = (struct recent_signer){hash, now + NOTE_AGAIN};
    hand_in(
        caches->key_history, zone,
        &(struct note){.is_signer = true, .algorithm = algorithm, .seen = now, .keys = job->key});
}

void key_history_note_set(struct key_history *history, struct name zone, struct bytes keys,
                          struct bytes response, uint32_t validation_time, uint32_t now)
{
    hand_in(
        history, zone,
        &(struct note){
            .seen = now, .validation_time = validation_time, .keys = keys, .response = response});
}

static bool supersedes(const struct note *new, const struct note *old)
{
    return old->seen + LONGEST_MEMORY < new->seen ||
           (new->is_signer == old->is_signer &&new->algorithm ==
                old->algorithm &&bytes_equal(new->keys, old->keys) &&
            name_equal(name_of(&new->zone), name_of(&old->zone)));
}

static void drop(struct note **at)
{
    struct note *note = *at;
    *at = note->next;
    free(note);
}

static void keep(struct key_history *history, struct note *note)
{
    size_t count = 0;
    struct note **at = &history->notes;
    while (*at) {
        if (supersedes(note, *at)) {
            drop(at);
        } else {
            at = &(*at)->next;
            count++;
        }
    }
    note->next = NULL;
    *at = note;
    if (count < MAX_NOTES)
        return;
    if (note->is_signer)
        key_history_note_gap(history, note->seen);
    drop(at);
}

void key_history_collect(struct key_history *history)
{
    struct note *oldest_first = NULL;
    for (struct note *note = atomic_exchange(&history->waiting, NULL), *next; note; note = next) {
        next = note->next;
        note->next = oldest_first;
        oldest_first = note;
        history->waiting_count--;
    }
    for (struct note *note = oldest_first, *next; note; note = next) {
        next = note->next;
        keep(history, note);
    }
}

void key_history_forget(struct key_history *history, struct name zone)
{
    key_history_collect(history);
    if (zone.labels == 0)
        history->last_gap = 0;
    for (struct note **at = &history->notes; *at;) {
        if (name_within(name_of(&(*at)->zone), zone))
            drop(at);
        else
            at = &(*at)->next;
    }
}

static bool holds(const struct rdata_list *list, const struct rdata *wanted)
{
    for (const struct rdata *record = list->first; record; record = record->next)
        if (rdata_compare(record, wanted) == 0)
            return true;
    return false;
}

static bool anchor_has_key(const struct anchor *anchor, const struct rdata *key)
{
    for (const struct rdata *ds = anchor->ds.first; ds; ds = ds->next)
        if (ds_matches_key(ds_of(ds), anchor->name, key))
            return true;
    return holds(&anchor->dnskeys, key);
}

static bool anchor_has_ds(const struct anchor *anchor, const struct rdata *ds)
{
    for (const struct rdata *key = anchor->dnskeys.first; key; key = key->next)
        if (ds_matches_key(ds_of(ds), anchor->name, key))
            return true;
    return holds(&anchor->ds, ds);
}

bool anchor_keeps_keys(const struct anchor *old, const struct anchor *new)
{
    for (const struct rdata *key = old->dnskeys.first; key; key = key->next)
        if (!anchor_has_key(new, key))
            return false;
    for (const struct rdata *ds = old->ds.first; ds; ds = ds->next)
        if (!anchor_has_ds(new, ds))
            return false;
    return true;
}

static const struct trust_link *know_nothing(void *context, struct name name)
{
    (void)context;
    (void)name;
    return NULL;
}

/* The note's DNSKEY set, if the policy would have accepted it. */
static const struct rrset *vouched_set(const struct note *note, const struct trust_policy *policy,
                                       struct verifier *verifier, struct arena *arena)
{
    struct validation_env env = {
        .policy = policy, .now = note->validation_time, .find_trust_link = know_nothing};
    struct name zone = name_of(&note->zone);
    struct validation *link = validation_of_link(&env, zone, NULL);
    if (!link)
        return NULL;
    validation_take_response(link, note->response.data, note->response.size);
    struct step step;
    while ((step = validation_step(link)).kind == STEP_VERIFY)
        for (struct verify_job *job = step.jobs; job; job = job->next)
            verifier_run(verifier, &job, 1);
    bool secure =
        step.kind == STEP_DONE && validation_answer(link)->verdict.reason == REASON_SECURE;
    validation_free(link);
    struct message message;
    return secure && !message_parse(&message, arena, note->response.data, note->response.size)
               ? message_find(&message, SECTION_ANSWER, zone, TYPE_DNSKEY)
               : NULL;
}

/* A key that has itself lost the trust is no good, whatever set it is in. */
static bool signer_stands(const struct key_history *history, const struct note *signer,
                          const struct anchor *old, const struct anchor *new)
{
    bool vouched = false;
    for (const struct note *note = history->notes; note; note = note->next) {
        for (const struct rdata *record = note->vouched ? note->vouched->records.first : NULL;
             record; record = record->next) {
            struct dnskey key = dnskey_of(record);
            if (key.algorithm != signer->algorithm || !bytes_equal(key.material, signer->keys))
                continue;
            if (!dnskey_signs_zone(key) ||
                (anchor_has_key(old, record) && !anchor_has_key(new, record)))
                return false;
            vouched = true;
        }
    }
    return vouched;
}

bool key_history_stands(struct key_history *history, const struct anchor *old,
                        const struct trust_policy *policy, uint32_t serve_stale, uint32_t now)
{
    key_history_collect(history);
    uint32_t reach = RELIANCE + serve_stale;
    uint32_t gap = history->last_gap;
    const struct anchor *new = trust_policy_anchor_at(policy, old->name);
    struct verifier *verifier = new && !(gap && gap + reach > now) ? verifier_new(NULL) : NULL;
    if (!verifier)
        return false;
    CLEANUP(arena_free) struct arena arena = {0};
    for (struct note *note = history->notes; note; note = note->next)
        note->vouched = !note->is_signer && name_equal(name_of(&note->zone), old->name)
                            ? vouched_set(note, policy, verifier, &arena)
                            : NULL;
    verifier_free(verifier);
    bool stands = true;
    for (const struct note *note = history->notes; stands && note; note = note->next)
        if (note->is_signer && note->seen + reach > now &&
            name_equal(name_of(&note->zone), old->name))
            stands = signer_stands(history, note, old, new);
    return stands;
}
