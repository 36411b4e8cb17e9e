/* The simulated zones. The root and `good.` are honest and never change. All under `evil.` is made
 * up for each question, by rules that the input changes as it goes. One thread.
 *
 * What a name is follows from the first octet of its label. A second octet is a serial number,
 * which gives a flood its many names and a chain of aliases its many steps. */
#pragma once

#include "validator/wire/query.h"

#define HONEST_APEX name_over((const uint8_t *)"\4good")
#define HOSTILE_APEX name_over((const uint8_t *)"\4evil")
#define HONEST_ADDRESS "\300\0\2\1"
#define HOSTILE_ADDRESS "\313\0\161\102"

enum {
    TYPE_DS2 = 65300,
    FIRST_SERIAL = 0x80,
};

enum role {
    ROLE_DATA,
    ROLE_EMPTY,
    ROLE_ABSENT,
    ROLE_FROM_WILDCARD,
    ROLE_ALIAS_FROM_WILDCARD,
    ROLE_CUT,
    ROLE_UNSIGNED_CUT,
    ROLE_ALIAS,
    ROLE_DNAME,
    ROLE_COUNT,
};

/* Each is an octet. With all at 0, a response is an ordinary one. */
enum knob {
    /* Of the zones: only the answers' shape has a say in these. */
    KNOB_ALGORITHM,
    KNOB_KEY_GENERATION,
    KNOB_KEYS,
    KNOB_SIGNERS, /* the names that DS2 records give; the last is the one in use */
    /* Records. */
    KNOB_TTL,
    KNOB_NEGATIVE_TTL,
    KNOB_RECORDS,
    KNOB_RECORD_SIZE,
    KNOB_RRSETS,
    KNOB_ALIAS_STEPS,
    KNOB_ALIAS_STYLE,
    KNOB_DIGEST,
    /* Proofs. */
    KNOB_CHAIN,
    KNOB_SPAN_WIDTH,
    KNOB_ITERATIONS,
    KNOB_SALT_SIZE,
    KNOB_SALT,
    KNOB_NSEC3_FLAGS,
    KNOB_TYPE_BITS,
    KNOB_SPARE_PROOFS,
    /* Signatures. */
    KNOB_VALIDITY,
    KNOB_SPARE_SIGNATURES,
    KNOB_SPARE_FLAW,
    KNOB_FLAW,
    /* The response as a whole. */
    KNOB_CLAIM,
    KNOB_MISHAP,
    KNOB_MISHAP_PLACE,
    KNOB_COUNT,
};

/* Responses have a shape for each kind of question. */
enum shape {
    SHAPE_ANSWER,
    SHAPE_DS,
    SHAPE_DS2,
    SHAPE_DNSKEY,
    SHAPE_COUNT,
};

struct world {
    uint8_t roles[UINT8_MAX + 1];
    uint8_t knobs[SHAPE_COUNT][KNOB_COUNT];
    struct name_buf target; /* of some aliases */
    unsigned responses;
};

extern struct world world;

void world_reset(void);
/* Of the name's first label. */
enum role world_role(struct name name);
/* The knobs that shape the responses to this question. */
const uint8_t *world_knobs(struct question question);

/* Each leaves the name as it is, and is false, if the result would be too long. */
bool name_prepend(struct name_buf *name, const void *label, size_t size);
/* For the label that has so many labels from itself to the root. */
bool name_set_serial(struct name_buf *name, unsigned labels, unsigned serial);
unsigned name_serial(struct name name, unsigned labels);

/* One of the values that follow, by a knob. */
#define PICK(knob, ...)                                                                            \
    ((const uint32_t[]){                                                                           \
        __VA_ARGS__}[(knob) % (sizeof((uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t))])
/* The same for amounts. Those after the first three are slow to run, and so are rare. */
#define PICK_AMOUNT(knob, ...) PICK((knob) < 192 ? (knob) % 3 : (knob), __VA_ARGS__)
