#include "validator/denial/denial.h"

#include "validator/denial/nsec.h"
#include "validator/denial/nsec3.h"

struct proof denial_of_question(const struct denial *denial, struct name name, uint16_t type)
{
    struct proof proof = nsec_prove_question(denial, name, type);
    return proof.kind ? proof : nsec3_prove_question(denial, name, type);
}

struct proof denial_of_closer_match(const struct denial *denial, struct name name,
                                    struct name encloser)
{
    struct proof proof = nsec_prove_no_closer_match(denial, name, encloser);
    return proof.kind ? proof : nsec3_prove_no_closer_match(denial, name, encloser);
}
