/* The inside of a validation, shared by the files of this folder.
 *
 * There is no program counter. Each step judges the response from the top, and whatever is still
 * missing (a link, a signature check) is noted and yields the zero verdict. Results are
 * remembered, so a repeated pass costs little, and each function reads straight down. A pass ends
 * at the first link that it lacks, and pays for whatever it does repeat (work.h). */
#pragma once

#include "validator/chain/env.h"
#include "validator/chain/result.h"
#include "validator/crypto/base/job.h"
#include "validator/response/message.h"
#include "validator/wire/query.h"

#define PENDING ((struct verdict){.reason = REASON_NONE})

struct learned {
    struct learned *next;
    const struct trust_link *trust;
    bool is_fresh; /* it was fetched for this validation, or fetching it again has been tried */
};

struct result {
    struct answer answer; /* a link uses only its verdict */
    const struct trust_link *trust;
};

struct validation {
    const struct validation_env *env;
    struct arena arena;
    struct work work;
    struct question question; /* for a link: its DS, then perhaps its DS2, then its DNSKEY */
    bool is_link;
    uint32_t signed_until; /* the earliest expiry of a signature relied on, in links too; or 0 */

    /* About the response in hand. */
    struct message *response;
    struct alias_step *steps;
    unsigned alias_count;
    struct name loose_end; /* an alias's target that must be asked for separately */
    struct check *checks;

    /* What this step has found missing. */
    struct verify_job *jobs;
    unsigned job_count;
    struct name wanted_link;
    const struct trust_link *wanted_parent;
    struct learned *doubted; /* the cached link that the wanted one is to replace; or NULL */

    /* Copies of the links in use: the cache may drop them while we wait. */
    struct learned *learned;

    /* For a link. */
    const struct trust_link *parent;
    const struct rrset *ds, *ds2;
    bool ds2_unanswered; /* so that the DS stands alone, though there may be a DS2 */
    /* For each signer name, the keys that may sign the DNSKEY set under it. */
    struct learned *entry_keys;

    struct result result, before_retry;
};

static inline void rely_until(struct validation *validation, uint32_t expiry)
{
    if (expiry && (!validation->signed_until || (int32_t)(expiry - validation->signed_until) < 0))
        validation->signed_until = expiry;
}
