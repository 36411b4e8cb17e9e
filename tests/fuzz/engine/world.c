#include "tests/fuzz/engine/world.h"

static const uint8_t first_roles[UINT8_MAX + 1] = {
    ['c'] = ROLE_ALIAS,         ['d'] = ROLE_DNAME,        ['e'] = ROLE_EMPTY,
    ['n'] = ROLE_ABSENT,        ['u'] = ROLE_UNSIGNED_CUT, ['v'] = ROLE_ALIAS_FROM_WILDCARD,
    ['w'] = ROLE_FROM_WILDCARD, ['y'] = ROLE_CUT,          ['z'] = ROLE_CUT,
    ['*'] = ROLE_CUT,
};

struct world world;

void world_reset(void)
{
    world = (struct world){0};
    memcpy(world.roles, first_roles, sizeof world.roles);
    name_store(&world.target, HOSTILE_APEX);
}

enum role world_role(struct name name)
{
    if (name.labels == 1)
        return name_equal(name, HONEST_APEX) || name_equal(name, HOSTILE_APEX) ? ROLE_CUT
                                                                               : ROLE_ABSENT;
    uint8_t first = name.wire[1];
    if (name_within(name, HOSTILE_APEX))
        return world.roles[first];
    /* Aliases lead to any name of the honest zone, whose proofs must never contradict each other.
     */
    if (name_equal(name_parent(name), name_over((const uint8_t *)"\1e\4good")))
        return ROLE_FROM_WILDCARD;
    return first && strchr("acez", first) ? first_roles[first] : ROLE_ABSENT;
}

const uint8_t *world_knobs(struct question question)
{
    static const uint8_t ordinary[KNOB_COUNT];
    bool parents = question.type == TYPE_DS || question.type == TYPE_DS2;
    if (!name_within(parents ? name_parent(question.name) : question.name, HOSTILE_APEX))
        return ordinary;
    return world.knobs[question.type == TYPE_DS       ? SHAPE_DS
                       : question.type == TYPE_DS2    ? SHAPE_DS2
                       : question.type == TYPE_DNSKEY ? SHAPE_DNSKEY
                                                      : SHAPE_ANSWER];
}

bool name_prepend(struct name_buf *name, const void *label, size_t size)
{
    if (name->size + 1 + size > NAME_MAX_SIZE)
        return false;
    memmove(name->wire + 1 + size, name->wire, name->size);
    name->wire[0] = (uint8_t)size;
    memcpy(name->wire + 1, label, size);
    name->size += 1 + size;
    name->labels++;
    return true;
}

bool name_set_serial(struct name_buf *name, unsigned labels, unsigned serial)
{
    struct name old = name_suffix(name_of(name), labels);
    struct name_buf renamed;
    struct name_buf whole;
    name_store(&renamed, name_parent(old));
    if (!name_prepend(&renamed, (uint8_t[]){old.wire[1], (uint8_t)(FIRST_SERIAL | serial)}, 2) ||
        !name_rebase(&whole, name_of(name), old, name_of(&renamed)))
        return false;
    *name = whole;
    return true;
}

unsigned name_serial(struct name name, unsigned labels)
{
    const uint8_t *label = name_suffix(name, labels).wire;
    return label[0] == 2 && label[2] >= FIRST_SERIAL ? label[2] - FIRST_SERIAL : 0;
}
