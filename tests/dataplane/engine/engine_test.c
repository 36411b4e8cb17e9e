#include <criterion/criterion.h>
#include <jemalloc/jemalloc.h>

#include "dataplane/cache/create.h"
#include "dataplane/engine/engine.h"
#include "dataplane/rules/rule_builder.h"
#include "tests/support/example.h"
#include "validator/wire/upstream.h"

static uint64_t bytes_ever_allocated(void)
{
    uint64_t total = 0;
    size_t size = sizeof total;
    cr_assert_eq(mallctl("thread.allocated", &total, &size, NULL, 0), 0);
    return total;
}

Test(engine, a_hit_allocates_nothing)
{
    static struct engine engine;
    struct prefix loopback;
    prefix_parse(&loopback, "127.0.0.1");
    struct settings settings = {.allow = {&loopback, 1}, .edns_size = 1232};
    struct shared shared = {0};
    cr_assert(acl_init(&settings.acl, &settings.allow) && caches_init(&shared.caches, 1 << 20, 1));
    cr_assert(engine_init(&engine, &shared, 0, &settings, &(struct roster){0}));
    engine_read_clock(&engine);

    struct driver driver = {0};
    example_use_nsec(&driver);
    struct question asked = question("x.w.example", TYPE_MX);
    const struct answer *answer =
        driver_validate(&driver, asked, response(asked, 0, "x.w.example MX", ""));
    struct cache_key key = caches_answer_key(&shared.caches, asked);
    uint64_t before = bytes_ever_allocated();
    answer_cache_insert(shared.caches.answers, engine.context.reader, &key,
                        cached_answer_new(asked, answer, engine.context.now), engine.context.now);
    cr_assert_gt(bytes_ever_allocated(), before, "the count does not see our allocations");

    uint8_t query[QUERY_MAX_SIZE];
    uint8_t reply[1232];
    size_t size = query_write(query, 1, FLAG_RD, asked, sizeof reply);
    struct return_path path = {.peer.ip = loopback.ip, .max_reply = sizeof reply};
    before = bytes_ever_allocated();
    int reply_size =
        engine_serve(&engine, &path, TRANSPORT_UDP, (struct bytes){query, size}, reply);
    cr_expect_eq(bytes_ever_allocated(), before);
    struct message message = parsed((struct bytes){reply, (size_t)reply_size});
    cr_expect((message.flags & FLAG_AD) && message.rrsets->signatures.count == 1);

    /* Nor does one that is reached through an alias of ours. */
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    static const uint8_t alias[] = "\0\5\0\1\0\0\0\5\0\15\1x\1w\7example";
    struct question local = question("local.example", TYPE_MX);
    rule_builder_add(builder, &(struct rule){TRIGGER_NAME, local.name, .action = ACTION_DATA,
                                             .records = {alias, sizeof alias}});
    settings.local_data = rule_builder_finish(builder, NULL, &(struct error){0});
    size = query_write(query, 1, FLAG_RD, local, sizeof reply);
    before = bytes_ever_allocated();
    reply_size = engine_serve(&engine, &path, TRANSPORT_UDP, (struct bytes){query, size}, reply);
    cr_expect_eq(bytes_ever_allocated(), before);
    message = parsed((struct bytes){reply, (size_t)reply_size});
    cr_expect(!(message.flags & FLAG_AD) && message.rrsets->next->type == TYPE_MX);

    rule_table_free(settings.local_data);
    engine_close(&engine);
    caches_free(&shared.caches);
    acl_free(&settings.acl);
    driver_free(&driver);
}
