#include <criterion/criterion.h>

#include "validator/crypto/p256/hot_keys.h"

static struct hot_keys hot;
static size_t rows;

static void end(void)
{
    hot_keys_free(&hot);
}

TestSuite(hot_keys, .fini = end);

/* Not on the curve, which does not matter while nothing is verified. */
static struct p256_pair key(uint64_t number)
{
    return (struct p256_pair){{number, 0, 0, 0, number + 1}};
}

static void use(uint64_t number, size_t times)
{
    struct p256_pair point = key(number);
    for (size_t i = 0; i < times; i++) {
        hot_keys_count(&hot, &point);
        rows += hot_keys_build(&hot);
    }
}

static bool has_table(uint64_t number)
{
    struct p256_pair point = key(number);
    return hot_keys_find(&hot, &point) != NULL;
}

Test(hot_keys, a_table_is_earned_and_then_built_a_row_at_a_time)
{
    use(1, HOT_KEY_USES - 1);
    cr_expect_eq(rows, 0);
    use(1, P256_TABLE_ROWS - 1);
    cr_expect(rows == P256_TABLE_ROWS - 1 && !has_table(1));
    use(1, 1000);
    cr_expect(rows == P256_TABLE_ROWS && has_table(1));
}

Test(hot_keys, a_table_is_found_only_by_the_whole_key)
{
    use(1, HOT_KEY_USES + P256_TABLE_ROWS);
    cr_assert(has_table(1));
    for (size_t i = 0; i < 2 * (size_t)P256_WORDS; i++) {
        struct p256_pair other = key(1);
        other.words[i] ^= 1ULL << 40;
        cr_expect_null(hot_keys_find(&hot, &other));
    }
}

Test(hot_keys, keys_used_once_earn_nothing_and_do_not_hide_a_busy_one)
{
    for (uint64_t i = 0; i < 100000; i++)
        use(i % 20 ? 1000 + i : 1, 1);
    cr_expect(rows == P256_TABLE_ROWS && has_table(1));
}

Test(hot_keys, a_flood_of_busy_keys_gets_one_table_a_period)
{
    enum {
        PERIODS = 6,
        USES = 4 * HOT_KEY_USES
    };
    for (uint64_t i = 0; i < PERIODS * HOT_KEY_PERIOD / USES; i++)
        use(i, USES);
    cr_expect_gt(rows, HOT_KEYS * (size_t)P256_TABLE_ROWS);
    cr_expect_leq(rows, (HOT_KEYS + PERIODS) * (size_t)P256_TABLE_ROWS);
}

Test(hot_keys, equals_do_not_take_turns_but_a_busier_key_gets_in)
{
    for (uint64_t i = 0; i < 4 * (uint64_t)HOT_KEY_PERIOD; i++)
        use(i % (HOT_KEYS + 4), 1);
    cr_expect_eq(rows, HOT_KEYS * (size_t)P256_TABLE_ROWS);
    use(100, HOT_KEY_PERIOD);
    cr_expect(has_table(100));
}

Test(hot_keys, a_replaced_table_serves_neither_key_until_it_is_rebuilt)
{
    for (uint64_t i = 0; i < HOT_KEYS; i++)
        use(i, HOT_KEY_USES + P256_TABLE_ROWS + i);
    cr_assert(has_table(0));
    for (size_t i = 0; i < HOT_KEY_PERIOD && !hot.building; i++)
        use(100, 1);
    cr_expect(hot.building && !has_table(0) && !has_table(100) && has_table(HOT_KEYS - 1));
}
