#include "validator/denial/nsec3.h"

#include <endian.h>

#include "validator/denial/types.h"
#include "validator/wire/ds2.h"

enum {
    HASH_SHA1 = 1,
    HASH_LABEL_SIZE = 32,
};

struct span {
    struct nsec3 nsec3;
    uint8_t owner[NSEC3_HASH_SIZE];
};

struct spans {
    struct span items[MAX_DENIAL_RECORDS];
    size_t count;
    const struct denial *denial;
    enum proof_kind obstacle; /* once set, the outcome of the proof */
};

struct location {
    const struct nsec3 *match, *cover;
};

bool nsec3_hash(const struct nsec3 *parameters, struct name name, struct work *work,
                uint8_t hash[NSEC3_HASH_SIZE])
{
    size_t blocks = (parameters->iterations + 1UL) * (1 + (parameters->salt.size + 28) / 64);
    work->nsec3_cost += 1 + blocks / 32;
    if (work->nsec3_cost > MAX_NSEC3_COST ||
        !work_spend(work, EFFORT_HASH_BLOCK * blocks + effort_of_bytes(name.size)))
        return false;
    digest_compute(DIGEST_SHA1, (struct bytes){name.wire, name.size}, parameters->salt, hash);
    for (unsigned i = 0; i < parameters->iterations; i++)
        digest_compute(DIGEST_SHA1, (struct bytes){hash, NSEC3_HASH_SIZE}, parameters->salt, hash);
    return true;
}

/* Base32hex, RFC 4648 7: eight characters give five octets. A hash mixes digits and letters at
 * random, so a branch between the two would be mispredicted again and again. */
static bool decode_group(const uint8_t text[8], uint8_t out[5])
{
    typedef uint8_t group __attribute__((vector_size(8)));
    group c;
    memcpy(&c, text, sizeof c);
    group digits = (group)(c - '0' < 10), letters = (group)(c - 'a' < 22);
    uint64_t bits = be64toh((uint64_t)(c - '0' - (letters & ('a' - '0' - 10))));
    bits = (bits & 0x1f001f001f001f00) >> 3 | (bits & 0x001f001f001f001f);
    bits = (bits & 0x03ff000003ff0000) >> 6 | (bits & 0x000003ff000003ff);
    bits = (bits & 0x000fffff00000000) >> 12 | (bits & 0x00000000000fffff);
    out[0] = (uint8_t)(bits >> 32);
    store32(out + 1, (uint32_t)bits);
    return (uint64_t)(digits | letters) == UINT64_MAX;
}

static bool decode_label(const uint8_t *label, uint8_t hash[NSEC3_HASH_SIZE])
{
    bool valid = label[0] == HASH_LABEL_SIZE;
    for (size_t i = 0; valid && i < HASH_LABEL_SIZE / 8; i++)
        valid = decode_group(label + 1 + 8 * i, hash + 5 * i);
    return valid;
}

bool nsec3_is_usable(const struct rrset *rrset, struct name zone, uint8_t owner[NSEC3_HASH_SIZE])
{
    struct nsec3 nsec3 = nsec3_of(rrset->records.first);
    return nsec3.hash_algorithm == HASH_SHA1 && nsec3.flags <= NSEC3_OPT_OUT &&
           nsec3.next.size == NSEC3_HASH_SIZE && types_well_formed(nsec3.types) &&
           decode_label(rrset->owner.wire, owner) && name_equal(name_parent(rrset->owner), zone);
}

bool nsec3_same_parameters(const struct nsec3 *a, const struct nsec3 *b)
{
    return a->iterations == b->iterations && bytes_equal(a->salt, b->salt);
}

bool nsec3_covers(const uint8_t *owner, const uint8_t *next, const uint8_t *hash)
{
    bool after_owner = memcmp(hash, owner, NSEC3_HASH_SIZE) > 0;
    bool before_next = memcmp(hash, next, NSEC3_HASH_SIZE) < 0;
    bool last = memcmp(next, owner, NSEC3_HASH_SIZE) <= 0;
    return last ? after_owner || before_next : after_owner && before_next;
}

bool nsec3_may_answer_for(const struct nsec3 *nsec3, struct name owner, struct name name,
                          struct work *work)
{
    uint8_t own[NSEC3_HASH_SIZE], hash[NSEC3_HASH_SIZE];
    struct name_buf wildcard;
    if (!decode_label(owner.wire, own))
        return false;
    for (struct name candidate = name;; candidate = name_wildcard(&wildcard, name)) {
        if (!nsec3_hash(nsec3, candidate, work, hash) || memcmp(hash, own, sizeof hash) == 0)
            return true;
        if (name.labels < owner.labels)
            return false;
        name = name_parent(name);
    }
}

static void gather(struct spans *spans, const struct denial *denial)
{
    spans->count = 0;
    spans->denial = denial;
    spans->obstacle = PROOF_NONE;
    for (size_t i = 0; i < denial->count; i++) {
        const struct rrset *rrset = denial->rrsets[i];
        struct span *span = &spans->items[spans->count];
        if (rrset->type != TYPE_NSEC3 || !nsec3_is_usable(rrset, denial->zone, span->owner))
            continue;
        span->nsec3 = nsec3_of(rrset->records.first);
        if (span->nsec3.iterations > MAX_NSEC3_ITERATIONS)
            spans->obstacle = PROOF_TOO_MANY_ITERATIONS;
        spans->count++;
    }
}

static struct location locate(struct spans *spans, struct name name)
{
    struct location found = {0};
    uint8_t hash[NSEC3_HASH_SIZE];
    for (size_t i = 0; i < spans->count && !spans->obstacle; i++) {
        const struct span *span = &spans->items[i];
        if ((i == 0 || !nsec3_same_parameters(&span->nsec3, &span[-1].nsec3)) &&
            !nsec3_hash(&span->nsec3, name, spans->denial->work, hash))
            spans->obstacle = PROOF_OVER_BUDGET;
        else if (memcmp(hash, span->owner, sizeof hash) == 0)
            return (struct location){.match = &span->nsec3};
        else if (nsec3_covers(span->owner, span->nsec3.next.data, hash))
            found.cover = &span->nsec3;
    }
    return found;
}

/* RFC 5155 8.4 and 8.7, once the closest encloser is proven. */
static struct proof prove_at_wildcard(struct spans *spans, struct name encloser, uint16_t type)
{
    struct name_buf buf;
    struct name wildcard = name_wildcard(&buf, encloser);
    struct location found = locate(spans, wildcard);
    if (found.match)
        return types_prove_for_wildcard(spans->denial, found.match->types, wildcard, type);
    return (struct proof){.kind = found.cover ? PROOF_NO_NAME : PROOF_NO_OWN_NAME};
}

static struct proof prove_question(struct spans *spans, struct name name, uint16_t type)
{
    const struct denial *denial = spans->denial;
    /* RFC 5155 8.5 and 8.6. */
    struct location found = locate(spans, name);
    if (found.match)
        return types_prove(denial, found.match->types, name, type);

    /* RFC 5155 8.3: the closest encloser. */
    const struct nsec3 *next_closer = NULL;
    while (!found.match && name.labels > denial->zone.labels) {
        next_closer = found.cover;
        name = name_parent(name);
        found = locate(spans, name);
    }
    if (!found.match || !next_closer)
        return (struct proof){.kind = PROOF_NONE};
    if (types_show_unsigned_cut(denial, found.match->types))
        return (struct proof){.kind = PROOF_BELOW_UNSIGNED_CUT};
    if (types_end_the_zone(found.match->types))
        return (struct proof){.kind = PROOF_NONE};

    struct proof proof = prove_at_wildcard(spans, name, type);
    proof.opt_out = next_closer->flags & NSEC3_OPT_OUT;
    /* RFC 5155 8.6: a wildcard does not apply to a delegation that was opted out. */
    if (is_delegation_signer(type, denial->ds2_type) && proof.opt_out &&
        proof.kind != PROOF_NO_NAME)
        proof.kind = PROOF_NO_OWN_NAME;
    return proof;
}

static struct proof conclude(const struct spans *spans, struct proof proof)
{
    if (spans->obstacle)
        proof = (struct proof){.kind = spans->obstacle};
    proof.hashed = true;
    return proof;
}

struct proof nsec3_prove_question(const struct denial *denial, struct name name, uint16_t type)
{
    struct spans spans;
    gather(&spans, denial);
    return conclude(&spans, prove_question(&spans, name, type));
}

struct proof nsec3_prove_no_closer_match(const struct denial *denial, struct name name,
                                         struct name encloser)
{
    struct spans spans;
    gather(&spans, denial);
    const struct nsec3 *cover = locate(&spans, name_suffix(name, encloser.labels + 1U)).cover;
    struct proof proof = {.kind = PROOF_NONE};
    if (cover)
        proof = (struct proof){.kind = PROOF_NO_OWN_NAME, .opt_out = cover->flags & NSEC3_OPT_OUT};
    return conclude(&spans, proof);
}
