#include <criterion/criterion.h>
#include <stdio.h>

#include "dataplane/cache/answer.h"
#include "dataplane/cache/create.h"
#include "dataplane/cache/failures.h"
#include "dataplane/cache/flush.h"
#include "dataplane/cache/spans.h"
#include "tests/support/example.h"
#include "validator/base/util.h"

enum {
    NOW = 1000,
    MANY = 100000, /* more than a command sweeps */
};

static struct caches caches;
static struct reader *control, *worker;

static void begin(void)
{
    caches_init(&caches, 128 << 20, 2);
    control = reclaimer_reader(caches.reclaimer, 0);
    worker = reclaimer_reader(caches.reclaimer, 1);
}

static void end(void)
{
    caches_free(&caches);
}

TestSuite(flush, .init = begin, .fini = end);

static struct name numbered(struct name_buf *buf, unsigned number, const char *zone)
{
    char text[64];
    snprintf(text, sizeof text, "n%u.%s", number, zone);
    name_from_text(buf, text);
    return name_of(buf);
}

static void put_answer(struct name owner, struct answer answer)
{
    struct cache_key key = caches_answer_key(&caches, (struct question){owner, TYPE_A});
    answer.ttl = 60;
    answer_cache_insert(caches.answers, worker, &key, cached_answer_new(key.question, &answer, NOW),
                        NOW);
}

static void put(struct name owner)
{
    put_answer(owner, (struct answer){.verdict.reason = REASON_SECURE});
}

static bool has(struct name owner)
{
    struct cache_key key = caches_answer_key(&caches, (struct question){owner, TYPE_A});
    return answer_cache_find(caches.answers, &key, NOW) != NULL;
}

static void fill(const char *zone)
{
    struct name_buf buf;
    for (unsigned i = 0; i < MANY; i++)
        put(numbered(&buf, i, zone));
}

static unsigned found(const char *zone)
{
    struct name_buf buf;
    unsigned total = 0;
    for (unsigned i = 0; i < MANY; i++)
        total += has(numbered(&buf, i, zone));
    return total;
}

static struct flush_result flush(struct flush_scope scope)
{
    flush_begin(&caches, &scope);
    flush_catch_up(&caches, worker);
    return flush_finish(&caches, control, &scope);
}

static struct flush_result flush_zone(struct name zone)
{
    return flush((struct flush_scope){.zones = &zone, .zone_count = 1});
}

static void sweep_up(void)
{
    for (unsigned tick = 0; flush_is_sweeping(&caches); tick++) {
        cr_assert_lt(tick, 1000);
        flush_sweep(&caches, control);
        reclaimer_advance(caches.reclaimer);
        reader_quiesce_offline(control);
    }
}

static bool count_item(void *total, const struct answer_item *item)
{
    (void)item;
    ++*(unsigned *)total;
    return false;
}

Test(flush, a_large_zone_is_hidden_at_once_and_removed_later)
{
    fill("gone");
    fill("kept");
    unsigned kept = found("kept");
    struct flush_result result = flush_zone(name("gone"));
    cr_expect(result.sweeping && result.removed > 0 && result.removed < MANY / 2);
    cr_expect_eq(found("gone"), 0);
    put(name("n1.gone"));
    unsigned visited = 0;
    for (struct sweep sweep = {0};
         !answer_cache_sweep(caches.answers, control, &sweep, count_item, &visited);)
        continue;
    cr_expect_eq(visited, kept + 1);

    flush_zone(name("other"));
    cr_expect_eq(found("gone"), 1);
    sweep_up();
    cr_expect_eq(found("gone"), 1);
    cr_expect_eq(found("kept"), kept);
    cr_expect_eq(cache_usage(caches.answers.table).items, kept + 1);
}

Test(flush, what_a_worker_stores_before_it_catches_up_is_outdated_too)
{
    struct name zone = name("gone");
    struct flush_scope scope = {.zones = &zone, .zone_count = 1};
    flush_begin(&caches, &scope);
    put(name("late.gone"));
    put(name("late.kept"));
    cr_expect(!has(name("late.gone")) && has(name("late.kept")));
    flush_catch_up(&caches, worker);
    put(name("new.gone"));
    cr_expect_eq(flush_finish(&caches, control, &scope).removed, 1);
    cr_expect(!has(name("late.gone")) && has(name("late.kept")) && has(name("new.gone")));
}

Test(flush, aliases_failures_links_and_spans_are_hidden_before_any_sweep)
{
    struct driver driver = {0};
    struct synthesis synthesis;
    example_use_nsec(&driver);
    struct rrset *alias = rrset("alias.kept IN CNAME www.c.example");
    put_answer(alias->owner, (struct answer){{REASON_SECURE}, .count = 1, .rrsets = &alias});
    put_answer(name("bogus.kept"), (struct answer){{REASON_RRSIGS_MISSING}});
    struct question held = question("held.kept", TYPE_A);
    failures_note(&caches, worker, &(struct cache_key){held}, (struct failure){0}, false, 0);
    struct name zone = name("c.example");
    CLEANUP(arena_free) struct arena arena = {0};
    caches_store_link(&caches, worker,
                      trust_link_new(&arena, zone, verdict_at(REASON_SECURE, zone), 60, NULL, 0),
                      NOW);
    struct evidence denial = {
        .denial = {name("example"), .rrsets = {rrset("example IN NSEC z.example SOA")}, .count = 1},
        .soa = rrset(SOA),
    };
    spans_learn(&caches, worker, &(struct answer){.evidence = &denial}, NOW);
    for (int there = 1; there >= 0; there--) {
        cr_expect_eq(has(alias->owner), there);
        cr_expect_eq(has(name("bogus.kept")), there);
        cr_expect_eq(failures_find(&caches, &(struct cache_key){held}, 0) != NULL, there);
        cr_expect_eq(caches_find_link(&caches, zone, NOW) != NULL, there);
        cr_expect_eq(
            spans_answer(&caches, &driver.policy, question("x.c.example", TYPE_A), NOW, &synthesis),
            there);
        flush_begin(&caches, &(struct flush_scope){true, &zone, 1});
    }
    driver_free(&driver);
}

Test(flush, single_names_leave_no_marks_to_pile_up)
{
    fill("kept");
    unsigned kept = found("kept");
    cr_assert(flush_zone(name("other")).sweeping);
    for (unsigned i = 0; i < 4; i++) {
        /* Each has so many ancestors that a few would fill the list. */
        for (unsigned j = 0; j < 4; j++) {
            char text[NAME_TEXT_SIZE] = "";
            char *at = text;
            for (unsigned label = 0; label < 100; label++)
                at = stpcpy(at, "a.");
            sprintf(at, "%u.%u", i, j);
            struct name deep = name(text);
            put(deep);
            struct flush_result result =
                flush((struct flush_scope){.names = &deep, .name_count = 1});
            cr_expect(result.removed == 1 && !result.sweeping && !has(deep));
        }
    }
    cr_expect_eq(found("kept"), kept);
}

Test(flush, too_many_zones_at_once_flush_everything)
{
    static struct name_buf bufs[MAX_MARKED_NAMES];
    struct name zones[MAX_MARKED_NAMES];
    for (unsigned i = 0; i < MAX_MARKED_NAMES; i++)
        put(zones[i] = numbered(&bufs[i], i, "gone"));
    put(name("kept"));
    struct flush_scope scope = {.zones = zones, .zone_count = MAX_MARKED_NAMES - 2};
    cr_expect_eq(flush(scope).removed, scope.zone_count);
    scope.zone_count = MAX_MARKED_NAMES;
    cr_expect_eq(flush(scope).removed, 3);
}

Test(flush, an_items_generation_may_wrap_around)
{
    static struct outdated last = {.generation = UINT32_MAX};
    static struct outdated next;
    struct name zone = name("gone");
    outdated_extend(&next, &last, &(struct flush_scope){.zones = &zone, .zone_count = 1}, 0, 0);
    outdated_extend(&last, &next, &(struct flush_scope){.failures = true}, 0, 0);
    struct answer_item *item =
        cached_answer_new((struct question){zone, TYPE_A}, &(struct answer){{REASON_SECURE}}, NOW);
    item->head.generation = UINT32_MAX;
    cr_expect(outdated_answer(&last, item));
    item->head.generation = 0;
    cr_expect_not(outdated_answer(&last, item));
    free(item);
}
