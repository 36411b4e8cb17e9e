/* The trust anchors as they now stand: those configured, those tracked (RFC 5011), those added by
 * command, and the negative ones (RFC 7646). Control plane only. */
#pragma once

#include "control/anchors/revalidator.h"
#include "control/anchors/store.h"

struct anchors {
    /* The owner's to set, with the rest zeroed. */
    const struct loop *loop;
    const struct workers *workers;
    const struct config *config;
    /* Puts into force what anchors_compose now gives. On failure nothing has changed. */
    bool (*apply)(struct anchors *anchors, struct error *error);

    struct anchor_set set;
    struct store store;
    struct revalidator revalidator;
    bool unapplied;     /* the anchor set is ahead of what is in force */
    uint64_t last_try;  /* to apply and save it, by the loop's clock */
    uint64_t next_date; /* at which a configured record starts or stops being valid */
    struct error trouble;
};

/* Takes up the stored anchors and puts all into force, before the workers start. */
bool anchors_start(struct anchors *anchors, struct stub *stub, struct error *error);
void anchors_tick(struct anchors *anchors);
/* Once the settings of `config` are in force. */
void anchors_reloaded(struct anchors *anchors, const struct config *config);
/* Saves them if the workers have `served`. Also for anchors that have not started. */
void anchors_stop(struct anchors *anchors, bool served);

/* Builds the trust policy to be in force under `config`, which during a reload is not yet
 * anchors->config. It changes nothing else. `trust_policy` is zeroed; free it even if this fails.
 */
bool anchors_compose(const struct anchors *anchors, const struct config *config,
                     struct trust_policy *trust_policy, struct error *error);

/* Puts `draft`, a changed copy of the anchor set, into force, and takes it over. On failure nothing
 * has changed. `unsaved` gets NULL, or why it will not outlast a restart. */
bool anchors_adopt(struct anchors *anchors, struct anchor_set *draft, const char **unsaved,
                   struct error *error);

/* Says what a start would say of the configured anchors and those stored in `directory`, which may
 * be NULL. It writes nothing. */
bool anchors_check(const struct config *config, const char *directory, struct error *error);

/* NULL if all is well. Otherwise why the anchors no longer validate, in printable ASCII. */
const char *anchors_trouble(struct anchors *anchors);
/* The same, but only if it is the root's anchor that fails, or all of them. */
const char *anchors_general_trouble(struct anchors *anchors);

struct anchor_key_status {
    struct name zone;
    uint16_t key_tag;
    uint8_t algorithm;
    const char *state; /* one lower-case word, such as "valid" or "revoked" */
    bool trusted;
};

/* Whether `anchor list` and the metrics show it. */
bool anchors_shows(const struct trust_point *point, const struct anchor_key *key);
const char *anchors_state_name(const struct anchor_key *key);
/* Once for each zone, tag and algorithm. */
void anchors_visit_keys(const struct anchors *anchors,
                        void (*visit)(void *context, const struct anchor_key_status *key),
                        void *context);
size_t anchors_negative_count(const struct anchors *anchors);
/* Whether the root has an anchor that is usable, and not overruled. */
bool anchors_cover_root(const struct trust_policy *trust_policy);
