#include "validator/crypto/arithmetic/table.h"

#include <stdlib.h>

#include "validator/crypto/arithmetic/point.h"

_Static_assert(LANE_COUNT == 1, "words are taken for lanes here");

struct p256_table *p256_table_new(void)
{
    return aligned_alloc(_Alignof(struct p256_table), sizeof(struct p256_table));
}

struct p256_pair p256_pair_load(const uint8_t bytes[2 * P256_SIZE])
{
    struct p256_pair pair;
    bignum_load(pair.words, P256_WORDS, (struct bytes){bytes, P256_SIZE});
    bignum_load(pair.words + P256_WORDS, P256_WORDS, (struct bytes){bytes + P256_SIZE, P256_SIZE});
    return pair;
}

/* Not inlined, unlike the field's own: building tables is too rare to earn that much code. */
__attribute__((noinline)) static struct element times(struct element a, struct element b)
{
    return field_multiply(a, b);
}

/* a ^ (p - 2), by Fermat's little theorem. */
static struct element invert(struct element a)
{
    struct element power = a;
    for (int bit = 254; bit >= 0; bit--) {
        uint64_t limb = field_prime[bit / LIMB_BITS] - (bit < LIMB_BITS ? 2 : 0);
        power = times(power, power);
        if (limb >> bit % LIMB_BITS & 1)
            power = times(power, a);
    }
    return power;
}

/* Divides each point by its z, with one inversion for all. */
static void store_row(struct p256_pair row[], const struct jacobian points[])
{
    struct element before[P256_TABLE_COLUMNS], product = field_constant(field_one);
    for (size_t i = 0; i < P256_TABLE_COLUMNS; i++) {
        before[i] = product;
        product = times(product, points[i].z);
    }
    struct element inverse = invert(product);
    for (size_t i = P256_TABLE_COLUMNS; i-- > 0;) {
        struct element over_z = times(inverse, before[i]), over_zz = times(over_z, over_z);
        inverse = times(inverse, points[i].z);
        field_pack(row[i].words, times(points[i].x, over_zz));
        field_pack(row[i].words + FIELD_WORDS, times(points[i].y, times(over_zz, over_z)));
    }
}

void p256_table_build_row(struct p256_table *table, const struct p256_pair *point, size_t row)
{
    struct jacobian points[P256_TABLE_COLUMNS];
    points[0].z = field_constant(field_one);
    if (row == 0) {
        points[0].x = field_import(point->words);
        points[0].y = field_import(point->words + FIELD_WORDS);
    } else {
        const uint64_t *half = table->rows[row - 1][P256_TABLE_COLUMNS - 1].words;
        points[0].x = field_unpack(half);
        points[0].y = field_unpack(half + FIELD_WORDS);
        point_double(&points[0], &points[0]);
    }
    point_multiples(points, P256_TABLE_COLUMNS);
    store_row(table->rows[row], points);
}
