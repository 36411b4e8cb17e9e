/* Keys are given one hash here, so only the comparison of the whole key tells them apart. */
#include <criterion/criterion.h>

#include "dataplane/cache/typed.h"

CACHE_OF(number, int);

static struct cache_key colliding(const char *wire, uint16_t type, const char *variant)
{
    return (struct cache_key){{name_over((const uint8_t *)wire), type},
                              {(const uint8_t *)variant, strlen(variant)}};
}

Test(keys, a_lookup_matches_name_type_and_variant_whole)
{
    const struct cache_key keys[] = {
        colliding("\1a", TYPE_A, ""),  colliding("\1b", TYPE_A, ""),
        colliding("\1a", TYPE_NS, ""), colliding("\1a", TYPE_A, "x"),
        colliding("\1a", TYPE_A, "y"), colliding("\1a", TYPE_A, "xy"),
    };
    struct number_cache numbers = {cache_new(1 << 16)};
    struct reclaimer *readers = reclaimer_new(1);
    for (int i = 0; i < 6; i++) {
        cr_expect_null(number_cache_find(numbers, &keys[i], 0));
        struct number_item *item = number_item_new(&keys[i], 1, sizeof i);
        *number_item_value(item) = i;
        number_cache_insert(numbers, reclaimer_reader(readers, 0), &keys[i], item, 0);
    }
    for (int i = 0; i < 6; i++)
        cr_expect_eq(*number_item_value(number_cache_find(numbers, &keys[i], 0)), i);
    cache_free(numbers.table);
    reclaimer_free(readers);
}
