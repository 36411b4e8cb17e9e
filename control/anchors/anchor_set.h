/* The set of all anchors, positive and negative, and the trust policy that follows from it. Times
 * are those of the validation clock unless they say otherwise. Control plane only. */
#pragma once

#include "control/config/anchors.h"

enum {
    HOUR = 3600,
    DAY = 24 * HOUR,
    HOLD_DOWN = 30 * DAY, /* to add and to remove, RFC 5011 2.4 */
    MAX_POINTS = 2 * MAX_ANCHORED_ZONES,
    MAX_POINT_KEYS = 64,
    MAX_KEYS_OF_ORIGIN = 16, /* learned, or added; so there is always room for the configured */
    MAX_SPONSORS = 8,
    MAX_NEGATIVES = 1024,
    LONGEST_NEGATIVE = 7 * DAY, /* RFC 7646 */
};

enum key_origin {
    ORIGIN_CONFIGURED,
    ORIGIN_LEARNED,
    ORIGIN_ADDED,
    ORIGIN_COUNT,
};

extern const char *const key_origin_names[ORIGIN_COUNT];

struct anchor_key {
    enum key_state state;
    enum key_origin origin;
    bool withdrawn; /* configured, but taken out by command */
    uint64_t since;
    uint64_t until; /* the end of a hold-down, or 0 */
    size_t sponsor_count;
    uint16_t sponsors[MAX_SPONSORS]; /* of a pending key: the tags of those that first signed it */
    struct key_record record;        /* never with the REVOKE bit */
};

/* A zone's anchors. */
struct trust_point {
    struct name_buf zone;
    bool removed; /* by command */
    size_t key_count;
    struct anchor_key *keys;

    /* The rest is not saved. */
    bool configured, tracked;
    bool closed;         /* as last reported */
    enum reason failure; /* why the last check failed; REASON_NONE if it did not */
    uint64_t checked, next_check, retry_interval;
    uint64_t last_probe; /* by the loop's clock */
};

struct negative_anchor {
    struct name_buf name;
    uint64_t expires;
    bool forced;     /* it is not lifted early */
    bool seen_bogus; /* or else a check that passes says nothing about the fault */
    uint64_t next_check;
};

struct anchor_set {
    size_t point_count, negative_count;
    struct trust_point *points;
    struct negative_anchor *negatives;
};

/* Overwrites `set`. Free it even if this fails. */
bool anchor_set_copy(struct anchor_set *set, const struct anchor_set *from);
void anchor_set_free(struct anchor_set *set);

/* Adding returns the one that is there already, or NULL if there is no room. Adding and dropping
 * move the others. */
struct trust_point *anchor_set_point(const struct anchor_set *set, struct name zone);
struct trust_point *anchor_set_add_point(struct anchor_set *set, struct name zone);
void anchor_set_drop_point(struct anchor_set *set, struct trust_point *point);
struct negative_anchor *anchor_set_negative(const struct anchor_set *set, struct name name);
struct negative_anchor *anchor_set_add_negative(struct anchor_set *set, struct name name);
void anchor_set_drop_negative(struct anchor_set *set, struct negative_anchor *negative);

/* NULL if there is no room. The oldest revoked key that is not configured makes way. */
struct anchor_key *point_add_key(struct trust_point *point, const struct anchor_key *key);
void point_drop_key(struct trust_point *point, size_t index);
bool point_has_revoked(const struct trust_point *point, const struct key_record *record);
bool point_trusts(const struct trust_point *point, const struct anchor_key *key);
bool point_has_withdrawn(const struct trust_point *point);
/* Whether the zone has an anchor. A point that has none only holds what was once learned. */
bool point_in_force(const struct trust_point *point);
/* Whether it is in force but has lost its last usable key, so that all below it is bogus. */
bool point_is_closed(const struct trust_point *point, const struct trust_policy *rules);

/* Adds the point's anchor, if it is in force. */
bool point_enter(const struct trust_point *point, struct trust_policy *trust_policy);
/* Overwrites `trust_policy` with the rules of `rules` and no anchors. */
void trust_policy_start(struct trust_policy *trust_policy, const struct trust_policy *rules);
/* Overwrites `trust_policy` with the set's anchors and all else of `rules`. Free it even on
 * failure. */
bool anchor_set_to_trust_policy(const struct anchor_set *set, const struct trust_policy *rules,
                                bool with_negatives, struct trust_policy *trust_policy);

static inline bool key_is_revoked(const struct anchor_key *key)
{
    return key->state >= KEY_REVOKED;
}
