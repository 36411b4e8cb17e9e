#include "validator/denial/types.h"

#include "validator/wire/dns.h"

/* Whether this is the parent's side of a zone cut. */
static bool types_show_delegation(struct bytes types)
{
    return types_have(types, TYPE_NS) && !types_have(types, TYPE_SOA);
}

bool types_show_unsigned_cut(struct bytes types)
{
    return types_show_delegation(types) && !types_have(types, TYPE_DS);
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

struct proof types_prove(struct bytes types, struct name name, uint16_t type)
{
    if (types_have(types, TYPE_NXNAME) && count_data_types(types) == 0)
        return (struct proof){.kind = PROOF_NO_DATA, .nxname = true};
    /* RFC 6840 4.4. The root has no parent, so it denies its own DS. */
    if (type == TYPE_DS && types_have(types, TYPE_SOA) && name.labels > 0)
        return (struct proof){.kind = PROOF_CHILD_SIDE};
    /* RFC 6840 4.1. */
    if (type != TYPE_DS && types_show_delegation(types))
        return (struct proof){.kind = types_show_unsigned_cut(types) ? PROOF_BELOW_UNSIGNED_CUT
                                                                     : PROOF_NONE};
    /* RFC 6840 4.2 and 4.3. */
    if (types_have(types, type) || types_have(types, TYPE_CNAME) ||
        (type == TYPE_ANY && count_data_types(types) > 0))
        return (struct proof){.kind = PROOF_DATA_EXISTS,
                              .no_cut = !types_have(types, TYPE_NS) && !types_have(types, TYPE_DS)};
    return (struct proof){.kind = PROOF_NO_DATA, .unsigned_cut = types_show_delegation(types)};
}

struct proof types_prove_for_wildcard(struct bytes types, struct name wildcard, uint16_t type)
{
    /* A wildcard makes no delegations (RFC 4592 4.2). */
    if (types_show_delegation(types))
        return (struct proof){.kind = PROOF_NONE};
    return types_prove(types, wildcard, type);
}
