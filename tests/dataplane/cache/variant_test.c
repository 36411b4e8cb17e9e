#include "dataplane/cache/variant.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#include "dataplane/cache/create.h"
#include "dataplane/cache/flush.h"
#include "tests/support/messages.h"

Test(variants, a_stored_variant_gives_its_key_again)
{
    struct cache *table = cache_new(1 << 20);
    struct cache_key view = cache_key(table, question("example", TYPE_A));
    struct prefix subnet;
    struct variant_buf buf;
    struct variant parts;
    cr_assert(prefix_parse(&subnet, "192.0.2.0/23"));
    variant_enter_view(&view, "a-name-of-the-greatest-length-1");
    struct cache_key key = variant_for_subnet(&view, &subnet, &buf);
    cr_expect_eq(variant_key(table, view.question, view.variant).name_hash, view.name_hash);
    cr_expect_eq(variant_key(table, key.question, key.variant).name_hash, key.name_hash);
    cr_assert(variant_read(key.variant, &parts));
    cr_expect(parts.has_subnet && parts.subnet.length == subnet.length &&
              ip_equal(&parts.subnet.ip, &subnet.ip));
    cr_expect_str_eq(parts.group, "a-name-of-the-greatest-length-1");
    cr_expect_not(variant_read((struct bytes){key.variant.data, key.variant.size - 1}, &parts));
    cache_free(table);
}

Test(variants, hints_give_each_length_from_the_longest)
{
    struct scope_hints *hints = scope_hints_new();
    struct cache_key key = {0};
    bool added[128 + 1] = {
        [1] = true, [56] = true, [64] = true, [65] = true, [120] = true, [128] = true};
    for (unsigned length = 1; length <= 128; length++)
        if (added[length])
            scope_hints_add(hints, &key, length);
    for (unsigned length = 0, longest = 0; length <= 128; length++) {
        longest = added[length] ? length : longest;
        cr_expect_eq(scope_hints_next(hints, &key, length), longest);
    }
    free(hints);
}

/* The larger cache has more sets than there are types. */
Test(variants, a_flush_of_the_name_finds_every_view)
{
    for (size_t capacity = 1 << 20; capacity <= 1 << 27; capacity <<= 7) {
        struct caches caches;
        cr_assert(caches_init(&caches, capacity, 1));
        struct reader *reader = reclaimer_reader(caches.reclaimer, 0);
        struct name flushed = name("example");
        reader_online(reader);
        for (char group[] = "a"; *group <= 'z'; ++*group) {
            struct cache_key key = caches_answer_key(&caches, (struct question){flushed, TYPE_A});
            variant_enter_view(&key, group);
            answer_cache_insert(caches.answers, reader, &key, answer_item_new(&key, 1, 0), 0);
        }
        reader_offline(reader);
        cr_expect_eq(caches_flush(&caches, reader,
                                  &(struct flush_scope){.names = &flushed, .name_count = 1}),
                     26);
        caches_free(&caches);
    }
}
