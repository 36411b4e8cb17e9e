#include "tests/fuzz/engine/zones.h"

#include "tests/fuzz/engine/proofs.h"
#include "validator/base/util.h"

enum {
    MAX_STEPS = 20, /* of a chain of aliases in one response */
    FIRST_SPARE_TYPE = 1000,
    TOP_LABELS = 2, /* of the names just below the hostile apex */
};

/* Where the search for one name has come to. */
struct search {
    struct response *response;
    struct zone zone;
    struct name name;
    uint16_t type;
    struct name encloser;    /* if a wildcard stands in for the name */
    struct name_buf *target; /* gets a size if an alias leads on */
};

static const uint8_t *knobs_of(const struct search *search)
{
    return response_knobs(search->response, &search->zone);
}

static void end_answer(const struct search *search, struct name owner, uint16_t type)
{
    response_end_set(search->response,
                     (struct set_head){&search->zone, SECTION_ANSWER, owner, type,
                                       search->encloser.wire != NULL, search->encloser});
}

static void add_name(struct response *response, struct name name)
{
    response_add_record(response, name.wire, name.wire + name.size);
}

static void add_soa(const struct search *search)
{
    uint8_t rdata[2 + 5 * sizeof(uint32_t)] = {0};
    store32(rdata + sizeof rdata - 4,
            PICK(knobs_of(search)[KNOB_NEGATIVE_TTL], 300, 0, 1, 5, 86400, UINT32_MAX, 300));
    response_add_record(search->response, rdata, rdata + sizeof rdata);
}

static void add_data(const struct search *search, uint16_t type)
{
    const uint8_t *knobs = knobs_of(search);
    uint8_t rdata[RECORD_MAX_SIZE] = {0};
    unsigned count = PICK_AMOUNT(knobs[KNOB_RECORDS], 1, 2, 1, 3, 8, 32, 200, 4000);
    size_t size = 4 + PICK_AMOUNT(knobs[KNOB_RECORD_SIZE], 0, 12, 0, 60, 400, 2000);
    if (type == TYPE_DNSKEY) {
        for (unsigned i = 0; i < search->zone.key_count; i++)
            response_add_record(search->response, rdata,
                                zone_write_dnskey(&search->zone, i, rdata));
    } else if (type == TYPE_SOA) {
        add_soa(search);
    } else if (type == TYPE_NS || type == TYPE_PTR) {
        add_name(search->response, search->name);
    } else if (type == TYPE_MX) {
        for (unsigned i = 0; i < count; i++) {
            store16(rdata, (uint16_t)i);
            response_add_record(search->response, rdata,
                                mempcpy(rdata + 2, search->name.wire, search->name.size));
        }
    } else {
        size = type == TYPE_A ? 4 : type == TYPE_AAAA ? 16 : size;
        uint32_t first =
            load32((const uint8_t *)(search->zone.honest ? HONEST_ADDRESS : HOSTILE_ADDRESS));
        for (unsigned i = 0; i < count; i++) {
            store32(rdata, first + i);
            response_add_record(search->response, rdata, rdata + size);
        }
    }
}

static void deny(const struct search *search)
{
    add_soa(search);
    response_end_set(search->response, (struct set_head){&search->zone, SECTION_AUTHORITY,
                                                         name_of(&search->zone.apex), TYPE_SOA});
    prove_more(search->response, &search->zone, search->name);
}

static void deny_type(const struct search *search)
{
    struct name_buf wildcard;
    struct name encloser = search->encloser;
    if (encloser.wire)
        prove_encloser(search->response, &search->zone, encloser);
    prove_match(search->response, &search->zone,
                encloser.wire ? name_wildcard(&wildcard, encloser) : search->name);
    deny(search);
}

static void deny_name(const struct search *search, struct name absent)
{
    struct name_buf wildcard;
    search->response->rcode = RCODE_NXDOMAIN;
    prove_encloser(search->response, &search->zone, name_parent(absent));
    prove_absence(search->response, &search->zone, absent);
    prove_absence(search->response, &search->zone, name_wildcard(&wildcard, name_parent(absent)));
    deny(search);
}

/* An honest name has an address, and a hostile one nearly any type that it is asked for. */
static bool has_type(const struct search *search)
{
    uint16_t type = search->type;
    if (search->name.labels == search->zone.apex.labels &&
        (type == TYPE_SOA || type == TYPE_NS || type == TYPE_DNSKEY))
        return true;
    if (search->zone.honest)
        return type == TYPE_A || type == TYPE_ANY;
    return type != TYPE_DS && type != TYPE_DS2 && type != TYPE_CNAME && type != TYPE_DNAME &&
           type != TYPE_RRSIG && type != TYPE_NSEC && type != TYPE_NSEC3;
}

static void answer_with_data(const struct search *search)
{
    if (!has_type(search)) {
        deny_type(search);
        return;
    }
    unsigned spares =
        PICK_AMOUNT(knobs_of(search)[KNOB_RRSETS], 0, 1, 0, 3, 10, 30, 60, 100, 126, 140);
    for (unsigned i = 0; i <= spares; i++) {
        uint16_t type = i > 0                      ? (uint16_t)(FIRST_SPARE_TYPE + i)
                        : search->type == TYPE_ANY ? TYPE_A
                                                   : search->type;
        add_data(search, type);
        end_answer(search, search->name, type);
    }
}

/* For a DS or DS2 question at a signed cut. */
static void answer_for_child(const struct search *search)
{
    const uint8_t *knobs = knobs_of(search);
    struct zone child;
    zone_open(&child, search->name, true);
    bool ds2 = search->type == TYPE_DS2;
    if (ds2 && child.signer_count == 0) {
        deny_type(search);
        return;
    }
    unsigned count = PICK_AMOUNT(knobs[KNOB_RECORDS], 1, 2, 1, 3, 8, 32, 40, 100);
    for (unsigned index = ds2; index <= (ds2 ? child.signer_count : 0); index++) {
        struct name_buf buf;
        struct name signer = zone_signer(&child, index, &buf);
        /* The indexes wrap around to keys that the child does not have. */
        for (unsigned i = 0; i < count; i++) {
            uint8_t rdata[RECORD_MAX_SIZE];
            uint8_t *at = ds2 ? mempcpy(rdata, signer.wire, signer.size) : rdata;
            response_add_record(search->response, rdata,
                                zone_write_ds(&child, child.key_count - 1 - i, signer,
                                              PICK(knobs[KNOB_DIGEST], 2, 1, 4, 2, 4, 9), at));
        }
    }
    end_answer(search, search->name, search->type);
}

/* False if the chain has had its steps, and the name is to be no alias. */
static bool choose_target(const struct search *search, struct name owner, struct name_buf *target)
{
    const uint8_t *knobs = knobs_of(search);
    if (search->zone.honest)
        return name_from_text(target, "a.z.good");
    switch (knobs[KNOB_ALIAS_STYLE] % 8) {
    case 2:
        *target = world.target;
        return true;
    case 3:
        return name_from_text(target, knobs[KNOB_ALIAS_STEPS] % 2 ? "good" : "a.good");
    default: {
        /* The next step is in the same zone, or in one that is as deep and new from the top. */
        unsigned labels = knobs[KNOB_ALIAS_STYLE] % 2 ? TOP_LABELS : owner.labels;
        unsigned serial = name_serial(owner, labels);
        name_store(target, owner);
        return serial < PICK_AMOUNT(knobs[KNOB_ALIAS_STEPS], 1, 2, 4, 8, 15, 16, 40, 200) &&
               name_set_serial(target, labels, serial + 1);
    }
    }
}

static void answer_with_alias(const struct search *search)
{
    struct name_buf target;
    if (!choose_target(search, search->name, &target)) {
        answer_with_data(search);
        return;
    }
    add_name(search->response, name_of(&target));
    end_answer(search, search->name, TYPE_CNAME);
    if (search->type != TYPE_CNAME && search->type != TYPE_ANY)
        *search->target = target;
}

static bool answer_with_dname(const struct search *search, struct name owner)
{
    struct name_buf target;
    if (!choose_target(search, owner, &target))
        return false;
    add_name(search->response, name_of(&target));
    end_answer(search, owner, TYPE_DNAME);
    struct name_buf rewritten;
    if (!name_rebase(&rewritten, search->name, owner, name_of(&target))) {
        search->response->rcode = RCODE_YXDOMAIN;
        return true;
    }
    add_name(search->response, name_of(&rewritten));
    response_end_set(search->response, (struct set_head){&(struct zone){.is_signed = false},
                                                         SECTION_ANSWER, search->name, TYPE_CNAME});
    *search->target = rewritten;
    return true;
}

static void answer_from_wildcard(struct search *search, struct name absent, enum role role)
{
    search->encloser = name_parent(absent);
    prove_absence(search->response, &search->zone, absent);
    if (role == ROLE_ALIAS_FROM_WILDCARD)
        answer_with_alias(search);
    else
        answer_with_data(search);
    prove_more(search->response, &search->zone, search->name);
}

/* RFC 1034 4.3.2. */
static void look_up(struct search *search)
{
    struct name name = search->name;
    bool parents = search->type == TYPE_DS || search->type == TYPE_DS2;
    enum role role = ROLE_DATA;
    zone_open(&search->zone, NAME_ROOT, true);
    for (unsigned labels = 1; labels <= name.labels; labels++) {
        struct name here = name_suffix(name, labels);
        bool last = labels == name.labels;
        role = world_role(here);
        if (role == ROLE_ABSENT) {
            deny_name(search, here);
            return;
        }
        if (role == ROLE_FROM_WILDCARD || role == ROLE_ALIAS_FROM_WILDCARD) {
            answer_from_wildcard(search, here, role);
            return;
        }
        if (role == ROLE_DNAME && !last && answer_with_dname(search, here))
            return;
        if ((role == ROLE_CUT || role == ROLE_UNSIGNED_CUT) && !(last && parents))
            zone_open(&search->zone, here, search->zone.is_signed && role == ROLE_CUT);
    }
    if (role == ROLE_CUT && parents)
        answer_for_child(search);
    else if (role == ROLE_ALIAS)
        answer_with_alias(search);
    else if (role == ROLE_EMPTY)
        deny_type(search);
    else
        answer_with_data(search);
}

/* What the hostile owner says of the honest zone, signed with its own key. */
static void add_claims(struct response *response, uint8_t knob)
{
    static const char *const names[] = {"a.good", "good", "a.z.good", "z.good"};
    struct name_buf buf;
    name_from_text(&buf, names[knob / 16 % COUNT_OF(names)]);
    struct search search = {response, .name = name_of(&buf), .type = TYPE_DS};
    zone_open(&search.zone, HOSTILE_APEX, knob < 192);
    if (knob >= 64) /* in the name of the honest zone, or of the root */
        search.zone.signer = search.zone.apex =
            *(knob < 128 ? &(struct name_buf){6, 1, "\4good"} : &(struct name_buf){1});
    uint16_t type =
        PICK(knob, 0, TYPE_A, TYPE_DNSKEY, TYPE_CNAME, TYPE_DNAME, TYPE_NSEC, TYPE_DS, 0);
    if (type == TYPE_NSEC) {
        deny_name(&search, search.name);
    } else if (type == TYPE_DS) {
        uint8_t rdata[RECORD_MAX_SIZE];
        response_add_record(response, rdata, zone_write_ds(&search.zone, 0, search.name, 2, rdata));
    } else if (type == TYPE_CNAME || type == TYPE_DNAME) {
        add_name(response, HOSTILE_APEX);
    } else if (type) {
        add_data(&search, type);
    }
    end_answer(&search, search.name, type);
}

void zones_answer(struct response *response)
{
    struct name_buf name;
    name_store(&name, response->question.name);
    uint8_t claim = response->knobs[KNOB_CLAIM];
    if (claim)
        add_claims(response, claim);
    bool stops_short = response->knobs[KNOB_ALIAS_STYLE] >= 192;
    for (unsigned step = 0; step < MAX_STEPS; step++) {
        struct name_buf target = {0};
        look_up(&(struct search){response, .name = name_of(&name), .type = response->question.type,
                                 .target = &target});
        /* Beside a claim, the truth is at times left out. */
        if (target.size == 0 || stops_short ||
            (claim & 8 && !name_within(name_of(&target), HOSTILE_APEX)))
            break;
        name = target;
    }
}
