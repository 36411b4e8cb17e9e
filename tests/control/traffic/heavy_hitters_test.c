#include <criterion/criterion.h>

#include "control/traffic/heavy_hitters.h"

Test(heavy_hitters, a_heavy_key_that_comes_late_outlasts_a_flood)
{
    static struct heavy_hitters tables[2];
    static struct heavy_hitter ranked[2 * MAX_HEAVY_HITTERS];
    for (uint32_t i = 0; i < 100000; i++) {
        uint32_t key = i >= 20000 && i % 50 == 0 ? UINT32_MAX : i;
        heavy_hitters_add(&tables[i / 50000], (const uint8_t *)&key, sizeof key, 1, 0);
    }
    cr_assert_eq(heavy_hitters_rank(&tables[0], &tables[1], ranked), 2 * MAX_HEAVY_HITTERS - 1);
    cr_assert_eq(load32(ranked[0].key), UINT32_MAX);
    cr_assert(ranked[0].certain > 1500 && ranked[0].certain <= 1600 && ranked[1].certain == 1);
}
