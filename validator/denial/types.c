#include "validator/denial/types.h"

#include "validator/wire/ds2.h"

/* Whether this is the parent's side of a zone cut. */
static bool types_show_delegation(struct bytes types)
{
    return types_have(types, TYPE_NS) && !types_have(types, TYPE_SOA);
}

static bool types_show_ds2(const struct denial *denial, struct bytes types)
{
    return denial->ds2_type && types_have(types, denial->ds2_type);
}

bool types_show_unsigned_cut(const struct denial *denial, struct bytes types)
{
    return types_show_delegation(types) && !types_have(types, TYPE_DS) &&
           !types_show_ds2(denial, types);
}

bool types_end_the_zone(struct bytes types)
{
    return types_show_delegation(types) || types_have(types, TYPE_DNAME);
}

static unsigned count_data_types(struct bytes types)
{
    return types_count(types) - types_have(types, TYPE_NSEC) - types_have(types, TYPE_RRSIG) -
           types_have(types, TYPE_NXNAME);
}

struct proof types_prove(const struct denial *denial, struct bytes types, struct name name,
                         uint16_t type)
{
    if (types_have(types, TYPE_NXNAME) && count_data_types(types) == 0)
        return (struct proof){.kind = PROOF_NO_DATA, .nxname = true};
    bool parents = is_delegation_signer(type, denial->ds2_type);
    /* RFC 6840 4.4. The root has no parent, so it denies its own DS. */
    if (parents && types_have(types, TYPE_SOA) && name.labels > 0)
        return (struct proof){.kind = PROOF_CHILD_SIDE};
    /* RFC 6840 4.1. */
    if (!parents && types_show_delegation(types))
        return (struct proof){
            .kind = types_show_unsigned_cut(denial, types) ? PROOF_BELOW_UNSIGNED_CUT : PROOF_NONE};
    /* RFC 6840 4.2 and 4.3. */
    if (types_have(types, type) || types_have(types, TYPE_CNAME) ||
        (type == TYPE_ANY && count_data_types(types) > 0))
        return (struct proof){.kind = PROOF_DATA_EXISTS,
                              .no_cut = !types_have(types, TYPE_NS) && !types_have(types, TYPE_DS)};
    return (struct proof){.kind = PROOF_NO_DATA,
                          .unsigned_cut = types_show_unsigned_cut(denial, types),
                          .has_ds2 = types_show_ds2(denial, types)};
}

struct proof types_prove_for_wildcard(const struct denial *denial, struct bytes types,
                                      struct name wildcard, uint16_t type)
{
    /* A wildcard makes no delegations (RFC 4592 4.2). */
    if (types_show_delegation(types))
        return (struct proof){.kind = PROOF_NONE};
    struct proof proof = types_prove(denial, types, wildcard, type);
    proof.has_ds2 = false;
    return proof;
}
