/* Proofs by NSEC (RFC 4035 5.4). See denial.h. Any thread. */
#pragma once

#include "validator/denial/proof.h"

/* The labels of the closest name at or above `name` that its span shows to exist. */
unsigned nsec_encloser_labels(struct name owner, struct name next, struct name name);

struct proof nsec_prove_question(const struct denial *denial, struct name name, uint16_t type);
struct proof nsec_prove_no_closer_match(const struct denial *denial, struct name name,
                                        struct name encloser);
