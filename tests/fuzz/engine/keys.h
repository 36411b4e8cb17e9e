/* The simulated zones' keys. A signature is a hash of the key and the data, which is as good as a
 * real one here, since the hostile owner only ever signs with keys of its own. One thread. */
#pragma once

#include "validator/wire/records.h"

enum {
    KEY_SIZE = 64,
    DNSKEY_SIZE = 4 + KEY_SIZE,
    SIGNATURE_SIZE = 32,
};

struct zone {
    struct name_buf apex, signer;
    bool honest, is_signed;
    uint8_t algorithm, generation;
    uint16_t key_tag;
    unsigned key_count; /* the last signs */
    bool tags_collide;
    unsigned signer_count; /* besides its own name */
};

/* As the world's rules now have it. */
void zone_open(struct zone *zone, struct name apex, bool is_signed);
/* Signer name 0 is the zone's own. */
struct name zone_signer(const struct zone *zone, unsigned index, struct name_buf *buf);
/* A name of the zone as that signer has it; unchanged if that would be too long. */
struct name zone_name_under(const struct zone *zone, struct name signer, struct name name,
                            struct name_buf *buf);

/* These write RDATA, and return its end. */
uint8_t *zone_write_dnskey(const struct zone *zone, unsigned index, uint8_t *out);
uint8_t *zone_write_ds(const struct zone *zone, unsigned index, struct name signer,
                       uint8_t digest_type, uint8_t *out);
void zone_sign(const struct zone *zone, struct bytes fields, struct bytes records,
               uint8_t out[SIGNATURE_SIZE]);
