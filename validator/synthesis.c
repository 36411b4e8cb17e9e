#include "validator/synthesis.h"

#include "validator/base/util.h"
#include "validator/chain/sentinel.h"
#include "validator/denial/denial.h"
#include "validator/denial/nsec.h"

/* Labels from the zone downwards, each ended by 0. Octets 0 and 1 are escaped to sort above that.
 */
static void position_of_name(struct position *position, struct name name, struct name zone)
{
    uint8_t *at = position->bytes;
    const uint8_t *labels[NAME_MAX_LABELS];
    size_t count = 0;
    for (; name.labels > zone.labels && count < NAME_MAX_LABELS; name = name_parent(name))
        labels[count++] = name.wire;
    while (count > 0) {
        const uint8_t *label = labels[--count];
        for (size_t i = 1; i <= label[0]; i++) {
            if (label[i] <= 1)
                *at++ = 1;
            *at++ = label[i] + (label[i] <= 1);
        }
        *at++ = 0;
    }
    position->size = (size_t)(at - position->bytes);
}

/* Records made up for each query (RFC 4470, RFC 9824) span nothing but the name asked, and their
 * bit maps are often made up too. */
bool synthesis_span(const struct rrset *record, struct name zone, struct position *owner,
                    struct position *next)
{
    enum {
        SHARED_BY_MADE_UP_HASHES = 12
    };
    if (record->type == TYPE_NSEC3) {
        if (!nsec3_is_usable(record, zone, owner->bytes))
            return false;
        owner->size = next->size = NSEC3_HASH_SIZE;
        memcpy(next->bytes, nsec3_of(record->records.first).next.data, NSEC3_HASH_SIZE);
        return memcmp(owner->bytes, next->bytes, SHARED_BY_MADE_UP_HASHES) != 0 ||
               memcmp(owner->bytes, next->bytes, NSEC3_HASH_SIZE) == 0;
    }
    struct name_buf buf;
    struct name next_name = nsec_next(record->records.first, &buf);
    if (!name_within(next_name, zone) ||
        (next_name.labels > 0 && next_name.wire[next_name.wire[0]] == 0))
        return false;
    position_of_name(owner, record->owner, zone);
    position_of_name(next, next_name, zone);
    return true;
}

bool synthesis_scope(const struct trust_policy *policy, struct question question,
                     struct name *start, unsigned *min_labels)
{
    if (question.type == TYPE_ANY || question.type == TYPE_RRSIG || question.type == TYPE_NSEC ||
        sentinel_withholds(policy, question))
        return false;
    *start = trust_policy_subject(policy, question.name, question.type);
    const struct anchor *anchor = trust_policy_anchor_for(policy, *start);
    *min_labels = anchor ? anchor->name.labels : 0;
    return anchor && anchor->kind == ANCHOR_TRUSTED;
}

/* Fetches the record that matches or covers a name. */
static bool look_up(struct synthesis *synthesis, const struct zone_store *store, struct name name,
                    struct rrset *found, bool *matches)
{
    struct position position;
    position.size = NSEC3_HASH_SIZE;
    if (!store->parameters)
        position_of_name(&position, name, store->zone);
    else if (!nsec3_hash(store->parameters, name, &synthesis->work, position.bytes))
        return false;
    if (!store->find_span(store, &position, found) ||
        found->type != (store->parameters ? TYPE_NSEC3 : TYPE_NSEC))
        return false;
    uint8_t owner[NSEC3_HASH_SIZE];
    *matches = store->parameters ? nsec3_is_usable(found, store->zone, owner) &&
                                       memcmp(owner, position.bytes, sizeof owner) == 0
                                 : name_equal(found->owner, name);
    return true;
}

static void cite(struct denial *denial, const struct rrset *record)
{
    for (size_t i = 0; i < denial->count; i++)
        if (name_equal(denial->rrsets[i]->owner, record->owner))
            return;
    if (denial->count < SYNTHESIS_MAX_SPANS)
        denial->rrsets[denial->count++] = record;
}

/* RFC 8198 5.3. */
static bool expand_wildcard(struct synthesis *synthesis, const struct zone_store *store,
                            struct question question)
{
    for (struct name closer = question.name; closer.labels > store->zone.labels;
         closer = name_parent(closer)) {
        struct name_buf buf;
        struct name encloser = name_parent(closer);
        struct question wildcard = {name_wildcard(&buf, encloser), question.type};
        bool matches;
        if (!store->find_rrset(store, wildcard, &synthesis->data))
            continue;
        if (!look_up(synthesis, store, store->parameters ? closer : question.name,
                     &synthesis->spans[0], &matches))
            return false;
        cite(&synthesis->denial, &synthesis->spans[0]);
        struct proof proof = denial_of_closer_match(&synthesis->denial, question.name, encloser);
        synthesis->data.owner = question.name;
        return proof.kind == PROOF_NO_OWN_NAME && !proof.opt_out;
    }
    return false;
}

/* Each cites the records for a name, and sets its closest encloser unless it has a record. */
static bool gather_nsec(struct synthesis *synthesis, const struct zone_store *store,
                        struct name name, struct name *encloser)
{
    struct rrset *span = &synthesis->spans[0];
    bool matches;
    if (!look_up(synthesis, store, name, span, &matches))
        return false;
    cite(&synthesis->denial, span);
    struct name_buf next;
    unsigned labels =
        nsec_encloser_labels(span->owner, nsec_next(span->records.first, &next), name);
    if (labels < name.labels)
        *encloser = name_suffix(name, labels);
    return true;
}

static bool gather_nsec3(struct synthesis *synthesis, const struct zone_store *store,
                         struct name name, struct name *encloser)
{
    struct rrset *span = &synthesis->spans[0];
    struct rrset *next_closer = &synthesis->spans[1];
    bool covered = false;
    for (struct name ancestor = name;; ancestor = name_parent(ancestor)) {
        bool matches = false;
        bool found = look_up(synthesis, store, ancestor, span, &matches);
        if (matches) {
            cite(&synthesis->denial, span);
            if (covered) {
                cite(&synthesis->denial, next_closer);
                *encloser = ancestor;
            }
            return covered || ancestor.labels == name.labels;
        }
        if (ancestor.labels <= store->zone.labels || synthesis->work.nsec3_cost > MAX_NSEC3_COST)
            return false;
        covered = found;
        if (found)
            *next_closer = *span;
    }
}

/* RFC 8198 5.1 and 5.2. */
static bool deny(struct synthesis *synthesis, const struct zone_store *store,
                 struct question question)
{
    struct name encloser = {0};
    synthesis->denial.count = 0;
    if (!store->find_rrset(store, (struct question){store->zone, TYPE_SOA}, &synthesis->data) ||
        !(store->parameters ? gather_nsec3 : gather_nsec)(synthesis, store, question.name,
                                                          &encloser))
        return false;
    if (encloser.wire) {
        struct name_buf buf;
        bool matches;
        if (!look_up(synthesis, store, name_wildcard(&buf, encloser), &synthesis->spans[2],
                     &matches))
            return false;
        cite(&synthesis->denial, &synthesis->spans[2]);
    }
    struct proof proof = denial_of_question(&synthesis->denial, question.name, question.type);
    synthesis->answer.rcode = proof.kind == PROOF_NO_NAME ? RCODE_NXDOMAIN : RCODE_NOERROR;
    return (proof.kind == PROOF_NO_NAME || proof.kind == PROOF_NO_DATA) && !proof.opt_out &&
           !proof.nxname;
}

/* All of the answer lives as long as its shortest-lived record (RFC 8198 5.4, RFC 9077 3). */
static void list_records(struct synthesis *synthesis)
{
    struct answer *answer = &synthesis->answer;
    answer->rrsets = synthesis->listed;
    answer->rrsets[answer->count++] = &synthesis->data;
    for (size_t i = 0; i < synthesis->denial.count; i++)
        answer->rrsets[answer->count++] = (struct rrset *)synthesis->denial.rrsets[i];
    answer->ttl = MAX_NEGATIVE_TTL;
    for (size_t i = 0; i < answer->count; i++)
        answer->ttl = MIN(answer->ttl, answer->rrsets[i]->ttl);
    for (size_t i = 0; i < answer->count; i++)
        answer->rrsets[i]->ttl = answer->ttl;
}

bool synthesize(struct synthesis *synthesis, const struct zone_store *store,
                struct question question)
{
    /* Most of the budget is kept for the real answer, in case this fails. */
    enum {
        RESERVED = MAX_NSEC3_COST - SYNTHESIS_NSEC3_COST
    };
    synthesis->work = (struct work){.nsec3_cost = RESERVED};
    synthesis->denial =
        (struct denial){.zone = store->zone, .ds2_type = store->ds2_type, .work = &synthesis->work};
    synthesis->answer = (struct answer){verdict_at(REASON_SECURE, store->zone), .has_data = true};
    bool answered = expand_wildcard(synthesis, store, question) || deny(synthesis, store, question);
    synthesis->work.nsec3_cost =
        MIN(synthesis->work.nsec3_cost, (unsigned)MAX_NSEC3_COST) - RESERVED;
    if (answered)
        list_records(synthesis);
    return answered;
}
