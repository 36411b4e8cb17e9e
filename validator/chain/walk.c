#include "validator/chain/walk.h"

const struct trust *walk_learn(struct validation *validation, const struct trust *trust)
{
    struct learned *learned = arena_alloc(&validation->arena, sizeof *learned);
    const struct trust *copy = arena_copy(&validation->arena, trust, trust->size);
    if (!learned || !copy)
        return NULL;
    *learned = (struct learned){validation->learned, copy};
    validation->learned = learned;
    rely_until(validation, trust->signed_until);
    return copy;
}

static const struct trust *find_link(struct validation *validation, struct name name)
{
    for (const struct learned *learned = validation->learned; learned; learned = learned->next)
        if (name_equal(trust_name(learned->trust), name))
            return learned->trust;
    const struct validation_env *env = validation->env;
    const struct trust *cached = env->find_trust(env->context, name);
    return cached ? walk_learn(validation, cached) : NULL;
}

bool walk_knows_closer_zone(const struct validation *validation, struct name name,
                            struct name signer)
{
    const struct validation_env *env = validation->env;
    for (; name.labels > signer.labels; name = name_parent(name)) {
        const struct trust *known = env->find_trust(env->context, name);
        if (known && known->key_count > 0)
            return true;
    }
    return false;
}

static struct verdict want_link(struct validation *validation, struct name name,
                                const struct trust *parent)
{
    const struct work *work = &validation->work;
    if (work->links >= MAX_LINKS || work->verifications >= MAX_VERIFICATIONS ||
        work->failed_verifications >= MAX_FAILED_VERIFICATIONS || work->nsec3_cost > MAX_NSEC3_COST)
        return verdict_at(REASON_OVER_BUDGET, name);
    if (!validation->wanted_link.wire) {
        validation->wanted_link = name;
        validation->wanted_parent = parent;
    }
    return PENDING;
}

struct verdict walk_to(struct validation *validation, struct name target,
                       const struct anchor *anchor, const struct trust **zone)
{
    /* Start from the deepest cut that is known: it was itself reached from this anchor. */
    struct name name = target;
    struct name missing = {0};
    for (;; name = name_parent(name)) {
        *zone = find_link(validation, name);
        if (*zone && !trust_is_no_cut(*zone))
            break;
        if (name.labels <= anchor->name.labels)
            return want_link(validation, name, NULL);
        if (!*zone)
            missing = name;
    }
    if ((*zone)->reason == REASON_SECURE && missing.wire)
        return want_link(validation, missing, *zone);
    return trust_verdict(*zone);
}
