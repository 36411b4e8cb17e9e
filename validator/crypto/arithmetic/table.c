#include "validator/crypto/arithmetic/table.h"

#include <pthread.h>
#include <stdlib.h>

#include "validator/crypto/arithmetic/point.h"

_Static_assert(LANE_COUNT == 1, "words are taken for lanes here");

enum {
    MAX_COLUMNS = 1 << (P256_GENERATOR_BITS - 1),
};

struct p256_table *p256_table_new(int bits)
{
    size_t entries = (size_t)P256_DIGITS(bits) << (bits - 1);
    struct p256_table *table = aligned_alloc(_Alignof(struct p256_table),
                                             sizeof *table + entries * sizeof(struct p256_pair));
    if (table)
        table->bits = bits;
    return table;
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
        uint64_t limb = field_prime[bit / 64] - (bit < 64 ? 2 : 0);
        power = times(power, power);
        if (limb >> bit % 64 & 1)
            power = times(power, a);
    }
    return power;
}

/* Divides each point by its z, with one inversion for all. */
static void store_row(struct p256_pair row[], const struct jacobian points[], size_t columns)
{
    struct element before[MAX_COLUMNS], product = field_constant(field_one);
    for (size_t i = 0; i < columns; i++) {
        before[i] = product;
        product = times(product, points[i].z);
    }
    struct element inverse = invert(product);
    for (size_t i = columns; i-- > 0;) {
        struct element over_z = times(inverse, before[i]), over_zz = times(over_z, over_z);
        inverse = times(inverse, points[i].z);
        field_pack(row[i].words, times(points[i].x, over_zz));
        field_pack(row[i].words + FIELD_WORDS, times(points[i].y, times(over_zz, over_z)));
    }
}

void p256_table_build_row(struct p256_table *table, const struct p256_pair *point, size_t row)
{
    struct jacobian points[MAX_COLUMNS];
    size_t columns = (size_t)1 << (table->bits - 1);
    points[0].z = field_constant(field_one);
    if (row == 0) {
        points[0].x = field_import(point->words);
        points[0].y = field_import(point->words + FIELD_WORDS);
    } else {
        const uint64_t *half = table->entries[p256_table_index(table, row - 1, columns - 1)].words;
        points[0].x = field_unpack(half);
        points[0].y = field_unpack(half + FIELD_WORDS);
        point_double(&points[0], &points[0]);
    }
    point_multiples(points, columns);
    store_row(&table->entries[p256_table_index(table, row, 0)], points, columns);
}

static struct p256_table *generator_table;

static void build_generator_table(void)
{
    static const struct p256_pair generator = {
        {0xf4a13945d898c296, 0x77037d812deb33a0, 0xf8bce6e563a440f2, 0x6b17d1f2e12c4247,
         0xcbb6406837bf51f5, 0x2bce33576b315ece, 0x8ee7eb4a7c0f9e16, 0x4fe342e2fe1a7f9b}};
    generator_table = p256_table_new(P256_GENERATOR_BITS);
    for (size_t row = 0; generator_table && row < P256_DIGITS(P256_GENERATOR_BITS); row++)
        p256_table_build_row(generator_table, &generator, row);
}

const struct p256_table *p256_generator_table(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_generator_table);
    return generator_table;
}
