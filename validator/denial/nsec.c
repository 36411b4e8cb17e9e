#include "validator/denial/nsec.h"

#include "validator/base/util.h"
#include "validator/denial/types.h"
#include "validator/wire/dns.h"

enum place {
    UNKNOWN,
    MATCHED,
    BELOW_UNSIGNED_CUT,
    EMPTY_NON_TERMINAL,
    ABSENT,
};

/* Where a name falls in the zone's chain. */
struct location {
    enum place place;
    struct bytes types;       /* if it is matched */
    unsigned encloser_labels; /* if it is absent */
};

unsigned nsec_encloser_labels(struct name owner, struct name next, struct name name)
{
    unsigned with_owner = name_common_labels(name, owner);
    unsigned with_next = name_common_labels(name, next);
    return MAX(with_owner, with_next);
}

static struct location locate_in(const struct denial *denial, const struct rrset *nsec,
                                 struct name name)
{
    struct name_buf next_buf;
    struct name owner = nsec->owner;
    struct name next = nsec_next(nsec->records.first, &next_buf);
    struct bytes types = nsec_types(nsec->records.first);
    if (!name_within(next, denial->zone) || !types_well_formed(types))
        return (struct location){.place = UNKNOWN};
    if (name_equal(owner, name))
        return (struct location){.place = MATCHED, .types = types};

    if (name_below(name, owner) && types_end_the_zone(types))
        return (struct location){types_show_unsigned_cut(denial, types) ? BELOW_UNSIGNED_CUT
                                                                        : UNKNOWN};
    if (name_compare(owner, name) > 0)
        return (struct location){.place = UNKNOWN};
    /* The last NSEC of a zone points back at the apex. */
    bool last = name_compare(next, owner) <= 0;
    if (last ? !name_below(name, next) : name_compare(name, next) >= 0)
        return (struct location){.place = UNKNOWN};
    if (name_below(next, name))
        return (struct location){.place = EMPTY_NON_TERMINAL};
    return (struct location){.place = ABSENT,
                             .encloser_labels = nsec_encloser_labels(owner, next, name)};
}

/* If records of different ages disagree, the one that shows the name to exist wins. */
static struct location locate(const struct denial *denial, struct name name)
{
    struct location best = {.place = UNKNOWN};
    for (size_t i = 0; i < denial->count; i++) {
        if (denial->rrsets[i]->type != TYPE_NSEC)
            continue;
        struct location found = locate_in(denial, denial->rrsets[i], name);
        if (found.place != UNKNOWN && (best.place == UNKNOWN || found.place < best.place))
            best = found;
    }
    return best;
}

static struct proof prove_at_wildcard(const struct denial *denial, struct name encloser,
                                      uint16_t type)
{
    struct name_buf buf;
    struct name wildcard = name_wildcard(&buf, encloser);
    struct location found = locate(denial, wildcard);
    switch (found.place) {
    case MATCHED:
        return types_prove_for_wildcard(denial, found.types, wildcard, type);
    case EMPTY_NON_TERMINAL: /* RFC 4592 2.2.1 */
        return (struct proof){.kind = PROOF_NO_DATA};
    case ABSENT:
        return (struct proof){.kind = PROOF_NO_NAME};
    default:
        return (struct proof){.kind = PROOF_NO_OWN_NAME};
    }
}

struct proof nsec_prove_question(const struct denial *denial, struct name name, uint16_t type)
{
    struct location found = locate(denial, name);
    switch (found.place) {
    case MATCHED:
        return types_prove(denial, found.types, name, type);
    case BELOW_UNSIGNED_CUT:
        return (struct proof){.kind = PROOF_BELOW_UNSIGNED_CUT};
    case EMPTY_NON_TERMINAL:
        return (struct proof){.kind = PROOF_NO_DATA};
    case ABSENT:
        return prove_at_wildcard(denial, name_suffix(name, found.encloser_labels), type);
    default:
        return (struct proof){.kind = PROOF_NONE};
    }
}

struct proof nsec_prove_no_closer_match(const struct denial *denial, struct name name,
                                        struct name encloser)
{
    struct location found = locate(denial, name);
    bool proven = found.place == ABSENT && found.encloser_labels == encloser.labels;
    return (struct proof){.kind = proven ? PROOF_NO_OWN_NAME : PROOF_NONE};
}
