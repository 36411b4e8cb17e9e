#include "validator/chain/signature.h"

#include "validator/base/util.h"

/* The progress of one RRset through its signatures and, for each, the keys that share its tag. */
struct check {
    struct check *next;
    struct rrset *rrset;
    const struct trust_link *zone;
    struct name signer; /* the only one that counts; no name for any of the zone's */
    const struct rdata *signature;
    struct cursor keys;
    unsigned signatures_seen, tries;
    uint8_t *signed_data;
    size_t signed_room;
    struct verify_job job;
    bool queued;
    struct verdict verdict, best_failure;
    struct name encloser;
};

static struct check *check_of(struct validation *validation, struct rrset *rrset,
                              const struct trust_link *zone, struct name signer)
{
    for (struct check *check = validation->checks; check; check = check->next) {
        if (check->rrset == rrset && check->zone == zone && check->signer.wire == signer.wire)
            return check;
        work_spend(&validation->work, 1);
    }
    struct check *check = arena_alloc(&validation->arena, sizeof *check);
    if (!check)
        return NULL;
    *check = (struct check){
        .next = validation->checks,
        .rrset = rrset,
        .zone = zone,
        .signer = signer,
        .signature = rrset->signatures.first,
        .keys = trust_link_keys(zone),
        .best_failure = verdict_at(REASON_RRSIGS_MISSING, trust_link_name(zone)),
    };
    validation->checks = check;
    return check;
}

/* Of several failures, report the one that came closest to success. */
static void note_failure(struct check *check, enum reason reason, const struct rrsig *rrsig)
{
    enum reason best = check->best_failure.reason;
    if (best != REASON_RRSIGS_MISSING &&
        (best != REASON_SIGNING_KEY_MISSING || reason == REASON_SIGNING_KEY_MISSING))
        return;
    check->best_failure.reason = reason;
    check->best_failure.has_key = true;
    check->best_failure.key_tag = rrsig->key_tag;
}

/* The set as its signer saw it: under a DS2, the signer's name ends the owner in place of the
 * zone's (draft-dickson-dnsext-ds2-01 5.3.1). */
struct as_signed {
    struct rrset rrset;
    struct name_buf owner;
};

/* NULL if the owner would be too long. */
static const struct rrset *as_signed(struct as_signed *room, const struct check *check,
                                     const struct rrsig *rrsig)
{
    if (!check->zone->signers_size)
        return check->rrset;
    if (!name_rebase(&room->owner, check->rrset->owner, trust_link_name(check->zone),
                     rrsig->signer))
        return NULL;
    room->rrset = *check->rrset;
    room->rrset.owner = name_of(&room->owner);
    return &room->rrset;
}

/* RFC 4035 5.3.1. */
static enum reason screen(const struct check *check, const struct rrsig *rrsig, uint32_t now)
{
    struct as_signed room;
    const struct rrset *rrset = as_signed(&room, check, rrsig);
    if (!rrset)
        return REASON_SIGNED_NAME_TOO_LONG;
    if (rrsig->labels > rrset->owner.labels || rrsig->labels < rrsig->signer.labels)
        return REASON_SIGNATURE_LABELS;
    if (rrsig_has_expired(rrsig, now))
        return REASON_SIGNATURE_EXPIRED;
    if (rrsig_is_premature(rrsig, now))
        return REASON_SIGNATURE_PREMATURE;
    return REASON_NONE;
}

static bool next_key(struct cursor *keys, const struct rrsig *rrsig, struct trusted_key *key)
{
    while (trust_link_next_key(keys, key))
        if (key->tag == rrsig->key_tag && key->algorithm == rrsig->algorithm)
            return true;
    return false;
}

/* Moves on to the next pair of signature and key that is worth verifying, and sets up the job. */
static bool next_candidate(struct check *check, const struct validation_env *env, struct work *work)
{
    size_t effort = EFFORT_RECORD + (size_t)check->rrset->owner.size + check->zone->signers_size +
                    2UL * check->zone->key_count;
    while (check->signature && check->signatures_seen < MAX_SIGNATURES_PER_RRSET &&
           work_spend(work, effort)) {
        struct rrsig rrsig = rrsig_of(check->signature);
        struct trusted_key key;
        check->job.algorithm = trust_policy_algorithm(env->policy, rrsig.algorithm);
        if (check->signer.wire ? name_equal(rrsig.signer, check->signer)
                               : trust_link_has_signer(check->zone, rrsig.signer)) {
            enum reason reason = REASON_SIGNING_KEY_MISSING;
            if (check->job.algorithm && next_key(&check->keys, &rrsig, &key))
                reason = screen(check, &rrsig, env->now);
            if (!reason) {
                check->job.key = key.material;
                check->job.signature = rrsig.signature;
                return true;
            }
            note_failure(check, reason, &rrsig);
        }
        check->signature = check->signature->next;
        check->signatures_seen++;
        check->keys = trust_link_keys(check->zone);
    }
    return false;
}

/* What a check counts as, against one with P-256. */
static unsigned job_weight(const struct verify_job *job)
{
    enum {
        USUAL_EXPONENT_SIZE = 3,
        USUAL_KEY_SIZE = 1 + USUAL_EXPONENT_SIZE + 2048 / 8,
    };
    switch (job->algorithm->family) {
    case FAMILY_P384:
        return 4;
    case FAMILY_ED448:
        return 3;
    case FAMILY_RSA:
        return job->key.size > USUAL_KEY_SIZE && job->key.data[0] != USUAL_EXPONENT_SIZE ? 3 : 1;
    default:
        return 1;
    }
}

static struct verdict queue_job(struct validation *validation, struct check *check)
{
    struct rrsig rrsig = rrsig_of(check->signature);
    struct as_signed room;
    const struct rrset *rrset = as_signed(&room, check, &rrsig);
    size_t size = rrset_signed_size(rrset, rrsig.signer);
    if (!work_spend(&validation->work,
                    effort_of_bytes(size + check->job.key.size + check->job.signature.size)))
        return verdict_at(REASON_OVER_BUDGET, trust_link_name(check->zone));
    if (size > check->signed_room) {
        check->signed_data = arena_alloc(&validation->arena, size);
        check->signed_room = size;
    }
    if (!check->signed_data)
        return verdict_at(REASON_TOO_LARGE, trust_link_name(check->zone));
    check->job.data.data = check->signed_data;
    check->job.data.size = rrset_signed_data(rrset, &rrsig, check->signed_data);
    check->job.zone = trust_link_name(check->zone);
    check->job.valid = false;
    check->job.next = validation->jobs;
    check->queued = true;
    check->tries++;
    validation->jobs = &check->job;
    validation->job_count++;
    validation->work.verifications += job_weight(&check->job);
    return PENDING;
}

void signature_drop_jobs(struct validation *validation)
{
    for (; validation->jobs; validation->jobs = validation->jobs->next)
        validation->work.verifications -= job_weight(validation->jobs);
}

bool signature_can_queue(const struct validation *validation)
{
    const struct work *work = &validation->work;
    return work->verifications < work_max_verifications(work) &&
           work->failed_verifications + validation->job_count < MAX_FAILED_VERIFICATIONS;
}

static struct verdict try_next(struct validation *validation, struct check *check)
{
    struct work *work = &validation->work;
    bool affordable = signature_can_queue(validation);
    if (!affordable && validation->jobs)
        return PENDING;
    bool found = next_candidate(check, validation->env, work);
    if (!found && !work_is_spent(work))
        return check->best_failure;
    if (found && affordable && check->tries < MAX_TRIES_PER_RRSET)
        return queue_job(validation, check);
    /* No accident leaves so many candidates, and this reason is not tried again elsewhere. */
    struct verdict verdict = check->best_failure;
    verdict.reason = REASON_OVER_BUDGET;
    return verdict;
}

static struct verdict accept(struct check *check, const struct rrsig *rrsig, uint32_t now)
{
    /* RFC 4035 5.3.3. */
    struct rrset *rrset = check->rrset;
    rrset->ttl = MIN(rrset->ttl, MIN(rrsig->original_ttl, rrsig->expiration - now));
    struct as_signed room;
    if (rrset_is_expansion(as_signed(&room, check, rrsig), rrsig))
        check->encloser = name_suffix(rrset->owner, rrsig->labels - rrsig->signer.labels +
                                                        check->zone->name_labels);
    return verdict_at(REASON_SECURE, trust_link_name(check->zone));
}

static bool queued_in_this_step(const struct validation *validation, const struct check *check)
{
    const struct verify_job *job = validation->jobs;
    while (job && job != &check->job)
        job = job->next;
    return job != NULL;
}

static struct verdict advance(struct validation *validation, struct check *check)
{
    if (queued_in_this_step(validation, check))
        return PENDING;
    if (check->queued) {
        check->queued = false;
        struct rrsig rrsig = rrsig_of(check->signature);
        uint32_t now = validation->env->now;
        enum reason reason =
            check->job.valid ? screen(check, &rrsig, now) : REASON_SIGNATURE_INVALID;
        if (!reason) {
            rely_until(validation, rrsig.expiration);
            return accept(check, &rrsig, now);
        }
        note_failure(check, reason, &rrsig);
    }
    return try_next(validation, check);
}

static struct verdict check_set(struct validation *validation, struct rrset *rrset,
                                const struct trust_link *zone, struct name signer,
                                struct name *encloser)
{
    if (!name_within(rrset->owner, trust_link_name(zone)))
        return verdict_at(REASON_SIGNER_NOT_A_ZONE, trust_link_name(zone));
    struct check *check = check_of(validation, rrset, zone, signer);
    if (!check)
        return verdict_at(REASON_TOO_LARGE, trust_link_name(zone));
    if (!check->verdict.reason)
        check->verdict = advance(validation, check);
    if (encloser)
        *encloser = check->encloser;
    else if (check->encloser.wire)
        return verdict_at(REASON_SIGNATURE_LABELS, trust_link_name(zone));
    return check->verdict;
}

struct verdict signature_check(struct validation *validation, struct rrset *rrset,
                               const struct trust_link *zone, struct name *encloser)
{
    return check_set(validation, rrset, zone, (struct name){0}, encloser);
}

struct verdict signature_check_under(struct validation *validation, struct rrset *rrset,
                                     const struct trust_link *zone, struct name signer)
{
    return check_set(validation, rrset, zone, zone->signers_size ? signer : (struct name){0}, NULL);
}

bool signature_names_zone(const struct rrset *rrset, const struct trust_link *zone)
{
    for (const struct rdata *record = rrset->signatures.first; record; record = record->next)
        if (trust_link_has_signer(zone, rrsig_of(record).signer))
            return true;
    return false;
}

/* A CSN says nothing of where its zone is. But Labels, less the signer's labels, is how far the
 * owner lies below the apex, under any name. */
static struct name apex_by_labels(struct name owner, const struct rrsig *rrsig)
{
    if (rrsig->labels == owner.labels && name_within(owner, rrsig->signer))
        return rrsig->signer; /* also where an asterisk was counted */
    int depth = rrsig->labels - rrsig->signer.labels;
    int labels = owner.labels - name_is_wildcard(owner) - depth;
    return depth >= 0 && labels >= 0 ? name_suffix(owner, (unsigned)labels) : (struct name){0};
}

struct name signature_zone(const struct trust_policy *policy, const struct rrset *rrset,
                           struct name name, unsigned min_labels)
{
    struct name deepest = {0};
    for (const struct rdata *record = rrset->signatures.first; record; record = record->next) {
        struct rrsig rrsig = rrsig_of(record);
        struct name zone = policy->ds2_type ? apex_by_labels(rrset->owner, &rrsig) : rrsig.signer;
        if (zone.wire && zone.labels >= min_labels && name_within(name, zone)) {
            deepest = zone;
            min_labels = zone.labels + 1U;
        }
    }
    return deepest;
}
