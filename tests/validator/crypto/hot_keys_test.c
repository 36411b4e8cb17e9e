#include <criterion/criterion.h>

#include "validator/crypto/p256/hot_keys.h"

enum {
    PLACES = 8,
};

static struct hot_keys hot, other_worker;
static size_t rows;

static void begin(void)
{
    hot.store = other_worker.store = table_store_new(PLACES);
}

static void end(void)
{
    table_store_free(hot.store);
}

TestSuite(hot_keys, .init = begin, .fini = end);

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
        rows += table_store_build(hot.store);
    }
}

static bool has_table(uint64_t number)
{
    struct p256_pair point = key(number);
    struct table_loan loan = table_store_borrow(hot.store, &point);
    table_store_return(hot.store, loan);
    return loan.table != NULL;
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

Test(hot_keys, keys_used_once_earn_nothing_and_do_not_hide_a_busy_one)
{
    for (uint64_t i = 0; i < 100000; i++)
        use(i % 20 ? 1000 + i : 1, 1);
    cr_expect(rows == P256_TABLE_ROWS && has_table(1));
}

Test(hot_keys, a_flood_of_busy_keys_gets_one_table_a_period)
{
    enum {
        PERIODS = 4,
        USES = 4 * HOT_KEY_USES
    };
    for (uint64_t i = 0; i < PLACES; i++)
        use(i, HOT_KEY_USES + P256_TABLE_ROWS);
    for (uint64_t i = 0; i < PERIODS * HOT_KEY_PERIOD / USES; i++)
        use(100 + i, USES);
    cr_expect_eq(rows, (PLACES + PERIODS) * (size_t)P256_TABLE_ROWS);
}

Test(hot_keys, equals_do_not_take_turns_but_a_busier_key_gets_in)
{
    for (uint64_t i = 0; i < 4 * (uint64_t)HOT_KEY_PERIOD; i++)
        use(i % (PLACES + 4), 1);
    cr_expect_eq(rows, PLACES * (size_t)P256_TABLE_ROWS);
    use(100, HOT_KEY_PERIOD);
    cr_expect(has_table(100));
}

Test(hot_keys, a_key_that_has_gone_quiet_gives_way)
{
    for (uint64_t i = 0; i < PLACES; i++)
        use(i, 4 * (size_t)HOT_KEY_USES);
    for (uint64_t i = 0; i < 3 * (uint64_t)HOT_KEY_HALF_LIFE; i++)
        use(1 + i % (PLACES - 1), 1);
    use(100, 2 * (size_t)HOT_KEY_USES);
    cr_expect(has_table(100) && !has_table(0) && has_table(1));
}

Test(hot_keys, a_table_that_another_worker_began_is_built_once_and_not_taken_for_unused)
{
    for (uint64_t i = 0; i < PLACES; i++) {
        struct p256_pair point = key(i);
        for (size_t j = 0; j < HOT_KEY_USES; j++)
            hot_keys_count(&other_worker, &point);
        use(0, HOT_KEY_PERIOD / PLACES);
    }
    use(100, 2 * (size_t)HOT_KEY_USES);
    cr_expect(rows == PLACES * (size_t)P256_TABLE_ROWS && has_table(PLACES - 1));
}
