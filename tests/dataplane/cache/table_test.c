#include <criterion/criterion.h>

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

Test(cache, many_threads_read_write_and_evict)
{
    const char *fault = stress_cache();
    cr_expect_null(fault, "%s", fault);
}
