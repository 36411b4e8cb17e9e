/* How the rules for one name or prefix lie in memory. For this folder only. */
#pragma once

#include "dataplane/rules/rule.h"

/* A name and its wildcard share an entry. A prefix uses SIDE_EXACT alone. */
enum side {
    SIDE_EXACT,
    SIDE_WILDCARD,
    SIDES,
};

enum {
    NO_ACTION = 15,
    NO_ACTIONS = NO_ACTION << 4 | NO_ACTION,
    /* A key is a name, or this mark plus the trigger, a prefix length and an address. */
    PREFIX_MARK = LABEL_MAX_SIZE + 1,
    PREFIX_KEY_SIZE = 2 + sizeof(struct ip_address),
};

enum entry_flag {
    ENTRY_WIDE = 1,    /* the key is followed by where each side's records are */
    ENTRY_SETTLED = 2, /* it is the state of its key, and no longer a change to that */
    ENTRY_REMOVAL = 4,
    ENTRY_ONE_RULE = 8, /* a TRIGGER_DOMAIN */
    ENTRY_COUNT = 16,   /* the key is followed by a count: see ancestors.h */
};

struct entry {
    uint8_t key_size, flags;
    uint8_t actions; /* four bits for each side */
    uint8_t key[];
};

enum {
    ENTRY_MAX_SIZE = sizeof(struct entry) + NAME_MAX_SIZE + SIDES * sizeof(uint32_t),
};

static inline size_t entry_size_for(size_t key_size, unsigned flags)
{
    size_t numbers = (flags & ENTRY_WIDE ? SIDES : 0) + (flags & ENTRY_COUNT ? 1 : 0);
    return sizeof(struct entry) + key_size + numbers * sizeof(uint32_t);
}

static inline size_t entry_size(const struct entry *entry)
{
    return entry_size_for(entry->key_size, entry->flags);
}

static inline struct bytes entry_key(const struct entry *entry)
{
    return (struct bytes){entry->key, entry->key_size};
}

static inline unsigned entry_action(const struct entry *entry, enum side side)
{
    return entry->actions >> 4 * side & NO_ACTION;
}

static inline bool entry_is_empty(const struct entry *entry)
{
    return entry->actions == NO_ACTIONS;
}

/* For a side with ACTION_DATA. */
static inline uint32_t entry_records(const struct entry *entry, enum side side)
{
    return load32(entry->key + entry->key_size + side * sizeof(uint32_t));
}

/* ACTION_DATA needs a wide entry. */
static inline void entry_set(struct entry *entry, enum side side, unsigned action, uint32_t records)
{
    entry->actions = (uint8_t)((entry->actions & ~(NO_ACTION << 4 * side)) | action << 4 * side);
    if (action == ACTION_DATA)
        store32(entry->key + entry->key_size + side * sizeof(uint32_t), records);
}

static inline bool entry_is_prefix(const struct entry *entry)
{
    return entry->key[0] >= PREFIX_MARK;
}

/* For a prefix's entry. */
static inline enum trigger entry_trigger(const struct entry *entry)
{
    return entry->key[0] - PREFIX_MARK;
}

static inline struct prefix key_prefix(const uint8_t key[PREFIX_KEY_SIZE])
{
    return (struct prefix){ip_from_v6(key + 2), key[1]};
}

/* The bits past `length` are left out. */
static inline struct bytes prefix_key(uint8_t key[PREFIX_KEY_SIZE], enum trigger trigger,
                                      const struct ip_address *ip, unsigned length)
{
    memset(key, 0, PREFIX_KEY_SIZE);
    key[0] = (uint8_t)(PREFIX_MARK + trigger);
    key[1] = (uint8_t)length;
    memcpy(key + 2, ip->bytes, length / 8);
    if (length % 8 != 0)
        key[2 + length / 8] = ip->bytes[length / 8] & (uint8_t)(0xff00 >> length % 8);
    return (struct bytes){key, PREFIX_KEY_SIZE};
}
