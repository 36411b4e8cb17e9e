#include "validator/chain/walk.h"

static struct learned *learn(struct validation *validation, const struct trust_link *trust)
{
    struct learned *learned = arena_alloc(&validation->arena, sizeof *learned);
    const struct trust_link *copy = arena_copy(&validation->arena, trust, trust->size);
    if (!learned || !copy)
        return NULL;
    work_spend(&validation->work, EFFORT_RECORD + trust->size / 16);
    *learned = (struct learned){validation->learned, copy};
    validation->learned = learned;
    rely_until(validation, trust->signed_until);
    return learned;
}

bool walk_take_link(struct validation *validation, const struct trust_link *trust)
{
    if (validation->doubted && reason_is_failure(trust->reason)) /* the cached one stands */
        return true;
    struct learned *learned = learn(validation, trust);
    if (learned)
        learned->is_fresh = true;
    return learned != NULL;
}

/* The latest copy, or else the cache's. */
static struct learned *find_link(struct validation *validation, struct name name)
{
    for (struct learned *learned = validation->learned; learned; learned = learned->next) {
        if (name_equal(trust_link_name(learned->trust), name))
            return learned;
        work_spend(&validation->work, 1);
    }
    const struct validation_env *env = validation->env;
    work_spend(&validation->work, EFFORT_LOOKUP + name.size / 8U);
    const struct trust_link *cached = env->find_trust_link(env->context, name);
    return cached ? learn(validation, cached) : NULL;
}

static struct verdict want_link(struct validation *validation, struct name name,
                                const struct trust_link *parent, struct learned *doubted)
{
    const struct work *work = &validation->work;
    if (work->links >= MAX_LINKS || work->verifications >= MAX_VERIFICATIONS ||
        work->failed_verifications >= MAX_FAILED_VERIFICATIONS ||
        work->nsec3_cost > MAX_NSEC3_COST || work_is_spent(work))
        return verdict_at(REASON_OVER_BUDGET, name);
    /* A link is shared, so no zone above its closest anchor may ever judge it. */
    const struct anchor *closest = trust_policy_anchor_for(validation->env->policy, name);
    if (parent && closest && closest->name.labels > parent->name_labels)
        return verdict_at(REASON_SIGNER_NOT_A_ZONE, trust_link_name(parent));
    if (!validation->wanted_link.wire) {
        validation->wanted_link = name;
        validation->wanted_parent = parent;
        validation->doubted = doubted;
    }
    return PENDING;
}

/* Pending if the cut's link is to be fetched again. It lies below the anchor. */
static struct verdict doubt(struct validation *validation, struct learned *cut,
                            const struct anchor *anchor)
{
    struct name name = trust_link_name(cut->trust);
    const struct trust_link *parent;
    struct verdict verdict = walk_to(validation, name_parent(name), anchor, &parent);
    return verdict.reason == REASON_SECURE ? want_link(validation, name, parent, cut) : verdict;
}

/* The links from a secure cut down to the target, by their labels. None of them is a cut. */
struct descent {
    struct name target;
    bool passes_failures;
    struct learned *cut;
    const struct trust_link *links[NAME_MAX_LABELS + 1];
};

/* A label whose DS question failed is passed, since the zone's keys may prove a cut further down:
 * below an opted-out empty non-terminal, or below an alias that fails every type but one. They can
 * prove nothing below a real cut. If they prove none, the first failure stands. */
static struct verdict descend(struct validation *validation, const struct descent *descent,
                              const struct anchor *anchor)
{
    const struct trust_link *zone = descent->cut->trust;
    const struct trust_link *failure = NULL;
    bool met_silence = false;
    for (unsigned labels = zone->name_labels + 1U; labels <= descent->target.labels; labels++) {
        const struct trust_link *link = descent->links[labels];
        if (!link || (link->unsettled && link->parent_labels != zone->name_labels)) {
            struct name name = name_suffix(descent->target, labels);
            struct verdict verdict = want_link(validation, name, zone, NULL);
            return verdict.reason && failure ? trust_link_verdict(failure) : verdict;
        }
        if (!link->unsettled)
            continue;
        if (link->disputes_parent && !descent->cut->is_fresh &&
            zone->name_labels > anchor->name.labels &&
            !doubt(validation, descent->cut, anchor).reason)
            return PENDING;
        failure = failure ?: link;
        bool silent = link->reason == REASON_FARM_SILENT;
        if (!descent->passes_failures || !link->may_hide_cut || (silent && met_silence))
            break;
        met_silence |= silent;
    }
    return trust_link_verdict(failure ?: zone);
}

static struct verdict walk(struct validation *validation, struct name target, bool passes_failures,
                           const struct anchor *anchor, const struct trust_link **zone)
{
    /* Start from the deepest cut that is known: it was itself reached from this anchor. */
    struct descent descent;
    descent.target = target;
    descent.passes_failures = passes_failures;
    for (struct name name = target;; name = name_parent(name)) {
        if (work_is_spent(&validation->work))
            return verdict_at(REASON_OVER_BUDGET, target);
        descent.cut = find_link(validation, name);
        *zone = descent.cut ? descent.cut->trust : NULL;
        if (*zone && !trust_link_is_no_cut(*zone) && !(*zone)->unsettled)
            break;
        if (name.labels <= anchor->name.labels)
            return want_link(validation, name, NULL, NULL);
        descent.links[name.labels] = *zone;
    }
    return (*zone)->reason == REASON_SECURE ? descend(validation, &descent, anchor)
                                            : trust_link_verdict(*zone);
}

struct verdict walk_to(struct validation *validation, struct name target,
                       const struct anchor *anchor, const struct trust_link **zone)
{
    return walk(validation, target, true, anchor, zone);
}

struct verdict walk_every_label_to(struct validation *validation, struct name target,
                                   const struct anchor *anchor, const struct trust_link **zone)
{
    return walk(validation, target, false, anchor, zone);
}

struct verdict walk_confirm_zone(struct validation *validation, struct name name,
                                 const struct trust_link *zone)
{
    struct learned *closer = NULL;
    for (; name.labels > zone->name_labels; name = name_parent(name)) {
        if (work_is_spent(&validation->work))
            return verdict_at(REASON_OVER_BUDGET, name);
        struct learned *known = find_link(validation, name);
        if (known && known->trust->key_count > 0)
            closer = known;
    }
    if (!closer)
        return verdict_at(REASON_SECURE, trust_link_name(zone));
    return closer->is_fresh ? verdict_at(REASON_SIGNER_NOT_A_ZONE, trust_link_name(zone))
                            : want_link(validation, trust_link_name(closer->trust), zone, closer);
}
