#include <criterion/criterion.h>
#include <malloc.h>

#include "dataplane/cache/ledger.h"
#include "tests/dataplane/cache/workload.h"

TestSuite(cache, .fini = close_cache, .timeout = 300);

static void pass_time(void)
{
    reader_quiesce(self);
    reclaimer_advance(reclaimer);
}

Test(cache, finds_replaces_expires_and_removes)
{
    open_cache(1 << 20);
    put(self, 1, TYPE_A, 2);
    put(self, 1, TYPE_A, 3);
    put(self, 1, TYPE_AAAA, 4);
    put(self, 2, TYPE_A, 5);
    cr_expect_eq(cache_usage(cache).items, 3);
    cr_expect_eq(*get(1, TYPE_A, NOW + 9), 3);
    cr_expect_null(get(1, TYPE_A, NOW + 10));
    cr_expect_null(get(1, TYPE_MX, NOW));
    cr_expect_eq(remove_name(self, 1), 2);
    cr_expect(!get(1, TYPE_AAAA, NOW) && get(2, TYPE_A, NOW));
}

Test(cache, names_asked_once_do_not_push_out_names_asked_often)
{
    enum {
        HOT = 1000
    };
    open_cache(1 << 20);
    for (uint32_t i = 0; i < HOT; i++) {
        put(self, i, TYPE_A, 50);
        get(i, TYPE_A, NOW);
    }
    for (uint32_t i = HOT; i < 100 * HOT; i++) {
        put(self, i, TYPE_A, 50);
        pass_time();
    }
    cr_expect_leq(cache_usage(cache).bytes, 1 << 20);
    unsigned survivors = 0;
    for (uint32_t i = 0; i < HOT; i++)
        survivors += get(i, TYPE_A, NOW) != NULL;
    cr_expect_geq(survivors, HOT * 95 / 100);
}

Test(cache, a_new_hot_set_displaces_an_old_one)
{
    open_cache(1 << 20);
    unsigned hits = 0;
    for (uint32_t i = 0; i < 10000; i++) {
        put(self, i, TYPE_A, 50);
        for (int ask = 0; ask < 3; ask++)
            get(i, TYPE_A, NOW);
        pass_time();
    }
    for (uint32_t i = 0; i < 40000; i++) {
        uint32_t number = 10000 + i % 1000;
        if (!get(number, TYPE_A, NOW))
            put(self, number, TYPE_A, 50);
        else if (i >= 39000)
            hits++;
        pass_time();
    }
    cr_expect_geq(hits, 900);
}

Test(cache, a_stalled_reader_stops_insertions_and_keeps_its_item)
{
    open_cache(1 << 20);
    struct reader *stalled = reclaimer_reader(reclaimer, 0);
    reader_online(stalled);
    put(self, 7, TYPE_A, 2);
    const uint32_t *held = get(7, TYPE_A, NOW);
    for (uint32_t i = 0; i < RETIRED_MAX + 10; i++) {
        put(self, 7, TYPE_A, 3);
        pass_time();
    }
    cr_expect(held[0] == 2 && held[1] == 7);
    cr_expect_not(reader_can_retire(self));

    reader_offline(stalled);
    for (int i = 0; i < 4; i++)
        pass_time();
    put(self, 7, TYPE_A, 4);
    cr_expect_eq(*get(7, TYPE_A, NOW), 4);
}

static bool add_up(void *context, const struct cache_item *item)
{
    *(size_t *)context += malloc_usable_size((void *)item);
    return false;
}

Test(cache, usage_is_what_the_items_take_whoever_added_and_removed_them)
{
    enum {
        CAPACITY = 1 << 20
    };
    open_cache(CAPACITY);
    size_t table = cache_usage(cache).bytes;
    for (uint32_t i = 0; i < 20000; i++) {
        put(reclaimer_reader(reclaimer, i % THREADS), i % 9000, TYPE_A, 2 + i % 97);
        if (i % 1000 != 999)
            continue;
        remove_name(self, i % 9000);
        size_t bytes = table;
        struct sweep sweep = {0};
        while (!untyped_sweep(cache, self, &sweep, add_up, &bytes))
            pass_time();
        cr_assert_eq(cache_usage(cache).bytes, bytes);
        cr_assert_eq(cache_usage(cache).items, sweep.visited);
        cr_assert_leq(bytes, CAPACITY);
    }
    cr_expect_geq(cache_usage(cache).bytes, CAPACITY * 95 / 100);
}

Test(ledger, an_account_seldom_draws_and_gives_back_what_it_does_not_need)
{
    enum {
        CAPACITY = 16 << 20,
        SIZE = 128
    };
    static struct ledger ledger;
    ledger_init(&ledger, CAPACITY);
    struct account *one = ledger_account(&ledger, 0), *other = ledger_account(&ledger, 1);
    size_t items = 0, draws = 0;
    for (size_t drawn = 0; ledger_add(&ledger, one, SIZE) == PAYMENT_MADE; drawn = ledger.drawn) {
        items++;
        draws += ledger.drawn != drawn;
    }
    cr_expect_eq(items, CAPACITY / SIZE);
    cr_expect_leq(draws, LEDGER_GRANTS);

    ledger_remove(&ledger, other, SIZE);
    cr_expect_eq(ledger_add(&ledger, one, SIZE), PAYMENT_NO_ROOM);
    cr_expect_eq(ledger.drawn, CAPACITY);
    while (--items > 0)
        ledger_remove(&ledger, other, SIZE);
    cr_expect_leq(ledger.drawn, 2 * ledger.grant);
    cr_expect(ledger_items(&ledger) == 0 && ledger_bytes(&ledger) == 0);
}

Test(cache, many_threads_read_write_and_evict)
{
    const char *fault = stress_cache();
    cr_expect_null(fault, "%s", fault);
}
