/* The P-256 kernels. Only public data passes through, so nothing needs to take constant time. */
#include <stdlib.h>

#include "validator/crypto/arithmetic/kernels.h"
#include "validator/crypto/arithmetic/point.h"

enum {
    PREFETCH_ROWS = 3, /* tables do not fit in the nearest caches */
};

/* Spare lanes repeat the first task. */
static struct p256_task *task_in(struct p256_task *const tasks[], size_t count, size_t lane)
{
    return tasks[lane < count ? lane : 0];
}

static struct affine import_pairs(const uint64_t *const pairs[LANE_COUNT])
{
    lanes words[ROW_WORDS];
    lanes_load_rows(words, pairs);
    return (struct affine){field_import(words), field_import(words + FIELD_WORDS)};
}

/* For each lane, a table and the factor by which to multiply its point. */
struct products {
    const struct p256_table *tables[LANE_COUNT];
    int16_t digits[LANE_COUNT][P256_TABLE_ROWS];
};

static const uint64_t *entry_for(const struct products *products, int lane, int row)
{
    int size = abs(products->digits[lane][row]);
    const struct p256_table *table = products->tables[lane];
    return table->entries[p256_table_index(table, row, size - (size > 0))].words;
}

/* Infinity has no coordinates: `empty` holds the lanes to which nothing has been added yet. */
static void add_products(struct xyzz *sum, lane_set empty, const struct products *products)
{
    const int rows = P256_DIGITS(products->tables[0]->bits);
    for (int row = 0; row < PREFETCH_ROWS; row++)
        for (int lane = 0; lane < LANE_COUNT; lane++)
            __builtin_prefetch(entry_for(products, lane, row));
    for (int row = 0; row < rows; row++) {
        const uint64_t *entries[LANE_COUNT];
        lane_set used = 0, negative = 0;
        for (int lane = 0; lane < LANE_COUNT; lane++) {
            entries[lane] = entry_for(products, lane, row);
            used |= (products->digits[lane][row] != 0) << lane;
            negative |= (products->digits[lane][row] < 0) << lane;
            if (row + PREFETCH_ROWS < rows)
                __builtin_prefetch(entry_for(products, lane, row + PREFETCH_ROWS));
        }
        lanes words[ROW_WORDS];
        lanes_load_rows(words, entries);
        struct affine point = {field_unpack(words),
                               field_negate_where(negative, field_unpack(words + FIELD_WORDS))};
        if (used & ~empty)
            point_add_affine(sum, &point, used & ~empty);
        if (used & empty) {
            sum->x = field_select(empty, point.x, sum->x);
            sum->y = field_select(empty, point.y, sum->y);
            empty &= ~used;
        }
    }
}

/* Given u2 * key, adds u1 * G and judges. Comparing x with candidate * zz saves an inversion. */
static void finish(struct xyzz *sum, struct p256_task *const tasks[], size_t count,
                   const struct p256_table *generator)
{
    struct products products;
    const uint64_t *pairs[LANE_COUNT];
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        const struct p256_task *task = task_in(tasks, count, lane);
        products.tables[lane] = generator;
        p256_factor_digits(&task->u1, P256_GENERATOR_BITS, products.digits[lane]);
        pairs[lane] = task->candidates.words;
    }
    add_products(sum, 0, &products);

    struct affine candidates = import_pairs(pairs);
    lane_set open = field_equal(sum->zz, (struct element){0});
    lane_set valid = field_equal(sum->x, field_multiply(candidates.x, sum->zz)) |
                     field_equal(sum->x, field_multiply(candidates.y, sum->zz));
    for (size_t lane = 0; lane < count; lane++)
        tasks[lane]->outcome = open >> lane & 1    ? OUTCOME_OPEN
                               : valid >> lane & 1 ? OUTCOME_VALID
                                                   : OUTCOME_INVALID;
}

void LANES_NAME(p256_tabled)(struct p256_task *const tasks[], size_t count,
                             const struct p256_table *generator)
{
    struct products products;
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        const struct p256_task *task = task_in(tasks, count, lane);
        products.tables[lane] = task->table;
        p256_factor_digits(&task->u2, P256_TABLE_BITS, products.digits[lane]);
    }
    struct xyzz sum = {.zz = field_constant(field_one), .zzz = field_constant(field_one)};
    add_products(&sum, ALL_LANES, &products);
    finish(&sum, tasks, count, generator);
}

#if LANE_COUNT > 1

/* The lanes must add at the same steps, so the windows are fixed. */
enum {
    WINDOW_BITS = 5,
    WINDOWS = P256_DIGITS(WINDOW_BITS),
    WINDOW_MULTIPLES = 1 << (WINDOW_BITS - 1),
};

/* Sets `out` to digit * P. Returns the lanes whose digit is not zero. */
static lane_set pick_multiple(struct jacobian *out, const struct jacobian multiples[],
                              int16_t digits[LANE_COUNT][WINDOWS], int window)
{
    const struct jacobian *picks[LANE_COUNT];
    lane_set used = 0, negative = 0;
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        int size = abs(digits[lane][window]);
        picks[lane] = &multiples[size - (size > 0)];
        used |= (size > 0) << lane;
        negative |= (digits[lane][window] < 0) << lane;
    }
    for (int i = 0; i < FIELD_LIMBS; i++) {
        lanes x = picks[0]->x.limbs[i], y = picks[0]->y.limbs[i], z = picks[0]->z.limbs[i];
        UNROLLED
        for (int lane = 1; lane < LANE_COUNT; lane++) {
            x = lanes_select(1 << lane, picks[lane]->x.limbs[i], x);
            y = lanes_select(1 << lane, picks[lane]->y.limbs[i], y);
            z = lanes_select(1 << lane, picks[lane]->z.limbs[i], z);
        }
        out->x.limbs[i] = x;
        out->y.limbs[i] = y;
        out->z.limbs[i] = z;
    }
    out->y = field_negate_where(negative, out->y);
    return used;
}

static struct jacobian multiply(const struct affine *point,
                                const struct p256_factor *const factors[LANE_COUNT])
{
    int16_t digits[LANE_COUNT][WINDOWS];
    for (int lane = 0; lane < LANE_COUNT; lane++)
        p256_factor_digits(factors[lane], WINDOW_BITS, digits[lane]);
    struct jacobian multiples[WINDOW_MULTIPLES], sum, term, next;
    multiples[0] = (struct jacobian){point->x, point->y, field_constant(field_one)};
    point_multiples(multiples, WINDOW_MULTIPLES);
    lane_set empty = ALL_LANES & ~pick_multiple(&sum, multiples, digits, WINDOWS - 1);
    for (int window = WINDOWS - 2; window >= 0; window--) {
        lane_set used = pick_multiple(&term, multiples, digits, window);
        for (int i = 0; i < WINDOW_BITS; i++)
            point_double(&sum, &sum);
        point_add(used == ALL_LANES ? &sum : &next, &sum, &term);
        if (used != ALL_LANES)
            point_take(&sum, &next, used);
        if (used & empty)
            point_take(&sum, &term, used & empty);
        empty &= ~used;
    }
    return sum;
}

#else

/* One lane can skip zeros, which takes fewer additions and only the odd multiples. */
static struct jacobian multiply(const struct affine *point,
                                const struct p256_factor *const factors[LANE_COUNT])
{
    int8_t digits[P256_SPARSE_DIGITS];
    int at = p256_factor_sparse_digits(factors[0], digits);
    if (at == 0)
        return (struct jacobian){0};
    struct jacobian odd[1 << (P256_SPARSE_BITS - 2)], twice, sum;
    odd[0] = (struct jacobian){point->x, point->y, field_constant(field_one)};
    point_double(&twice, &odd[0]);
    for (size_t i = 1; i < sizeof odd / sizeof *odd; i++)
        point_add(&odd[i], &odd[i - 1], &twice);
    at--;
    sum = odd[abs(digits[at]) / 2];
    sum.y = field_negate_where(digits[at] < 0, sum.y);
    while (at-- > 0) {
        point_double(&sum, &sum);
        if (digits[at] == 0)
            continue;
        struct jacobian term = odd[abs(digits[at]) / 2];
        term.y = field_negate_where(digits[at] < 0, term.y);
        point_add(&sum, &sum, &term);
    }
    return sum;
}

#endif

void LANES_NAME(p256_any_key)(struct p256_task *const tasks[], size_t count,
                              const struct p256_table *generator)
{
    const struct p256_factor *factors[LANE_COUNT];
    const uint64_t *pairs[LANE_COUNT];
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        const struct p256_task *task = task_in(tasks, count, lane);
        factors[lane] = &task->u2;
        pairs[lane] = task->key.words;
    }
    struct affine key = import_pairs(pairs);
    struct jacobian product = multiply(&key, factors);
    struct element zz = field_square(product.z);
    struct xyzz sum = {product.x, product.y, zz, field_multiply(zz, product.z)};
    finish(&sum, tasks, count, generator);

    lane_set on_curve = point_is_on_curve(&key);
    for (size_t lane = 0; lane < count; lane++)
        if (!(on_curve >> lane & 1))
            tasks[lane]->outcome = OUTCOME_INVALID;
}
