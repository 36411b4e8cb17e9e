#include "validator/denial/denial.h"

#include "validator/denial/nsec.h"
#include "validator/denial/nsec3.h"

/* A denial and its question in the names that the signer saw. The names inside NSEC and NSEC3
 * records, and the hashes, are of that kind already. */
struct as_signed {
    struct denial denial;
    struct name_buf name;
    struct rrset rrsets[MAX_DENIAL_RECORDS];
    struct name_buf owners[MAX_DENIAL_RECORDS];
};

static bool map_to_csn(struct as_signed *to, const struct denial *from, struct name name)
{
    to->denial = *from;
    to->denial.zone = from->csn;
    for (size_t i = 0; i < from->count; i++) {
        if (!name_rebase(&to->owners[i], from->rrsets[i]->owner, from->zone, from->csn))
            return false;
        to->rrsets[i] = *from->rrsets[i];
        to->rrsets[i].owner = name_of(&to->owners[i]);
        to->denial.rrsets[i] = &to->rrsets[i];
    }
    return name_rebase(&to->name, name, from->zone, from->csn);
}

/* Each record is read, and compared with the name and with a wildcard. Hashes pay for themselves.
 */
static bool pay_for(const struct denial *denial, struct name name)
{
    size_t effort = 0;
    for (size_t i = 0; i < denial->count; i++) {
        const struct rrset *rrset = denial->rrsets[i];
        effort +=
            8UL * (EFFORT_RECORD + name.labels + rrset->owner.labels) + rrset->records.first->size;
    }
    return work_spend(denial->work, effort);
}

struct proof denial_of_question(const struct denial *denial, struct name name, uint16_t type)
{
    struct as_signed mapped;
    if (!pay_for(denial, name))
        return (struct proof){.kind = PROOF_OVER_BUDGET};
    if (denial->csn.wire) {
        if (!map_to_csn(&mapped, denial, name))
            return (struct proof){.kind = PROOF_NAME_TOO_LONG};
        name = name_of(&mapped.name);
        denial = &mapped.denial;
    }
    struct proof proof = nsec_prove_question(denial, name, type);
    return proof.kind ? proof : nsec3_prove_question(denial, name, type);
}

struct proof denial_of_closer_match(const struct denial *denial, struct name name,
                                    struct name encloser)
{
    struct as_signed mapped;
    if (!pay_for(denial, name))
        return (struct proof){.kind = PROOF_OVER_BUDGET};
    if (denial->csn.wire) {
        if (!map_to_csn(&mapped, denial, name))
            return (struct proof){.kind = PROOF_NAME_TOO_LONG};
        name = name_of(&mapped.name);
        encloser = name_suffix(name, encloser.labels - denial->zone.labels + denial->csn.labels);
        denial = &mapped.denial;
    }
    struct proof proof = nsec_prove_no_closer_match(denial, name, encloser);
    return proof.kind ? proof : nsec3_prove_no_closer_match(denial, name, encloser);
}
