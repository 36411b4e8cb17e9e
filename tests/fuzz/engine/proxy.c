#include "tests/fuzz/engine/proxy.h"

#include "dataplane/cache/create.h"
#include "dataplane/engine/engine.h"
#include "tests/fuzz/engine/keys.h"
#include "tests/fuzz/engine/machine.h"
#include "tests/fuzz/engine/meter.h"
#include "tests/fuzz/engine/network.h"
#include "tests/fuzz/engine/world.h"
#include "tests/fuzz/fuzz.h"
#include "validator/base/util.h"

#define EXEMPT_ZONE name_over((const uint8_t *)"\1y\4evil")

enum {
    WORKER,
    CONTROL_PLANE,
    THREADS,
};

static struct {
    struct engine *engine;
    struct shared shared;
    struct settings *settings;
    struct roster roster;
    unsigned options;
} proxy;

static struct settings *settings_new(unsigned options)
{
    static struct prefix everyone;
    struct settings *settings = malloc(sizeof *settings);
    REQUIRE(settings && prefix_parse(&everyone, "::/0"));
    uint16_t ds2_type = options & PROXY_DS2 ? TYPE_DS2 : 0;
    proxy.roster.count = options & PROXY_THREE_RESOLVERS ? 3 : 1;
    *settings = (struct settings){
        .plan = {.weights = {1, 1, 1},
                 .pools = {{.members = resolver_bit((unsigned)proxy.roster.count) - 1}},
                 .pool_count = 1,
                 .ds2_type = ds2_type},
        .allow = {&everyone, 1},
        .minimal_any = options & PROXY_MINIMAL_ANY,
        .policy.ds2_type = ds2_type,
        .aggressive_nsec = !(options & PROXY_NO_AGGRESSIVE_NSEC),
        .log_only = options & PROXY_LOG_ONLY,
        .prefetch = options & PROXY_PREFETCH,
        .serve_stale = options & PROXY_SERVE_STALE ? 86400 : 0,
        .edns_size = 1232,
        .max_pending = 4096,
    };
    struct zone root;
    uint8_t key[DNSKEY_SIZE];
    zone_open(&root, NAME_ROOT, true);
    zone_write_dnskey(&root, 0, key);
    REQUIRE(acl_init(&settings->acl, &settings->allow));
    REQUIRE(trust_policy_add_key(&settings->policy, NAME_ROOT, TYPE_DNSKEY,
                                 (struct bytes){key, sizeof key}));
    if (options & PROXY_NEGATIVE_ANCHOR)
        REQUIRE(trust_policy_exempt(&settings->policy, EXEMPT_ZONE, ANCHOR_INSECURE));
    proxy.options = options;
    return settings;
}

static void settings_free(struct settings *settings)
{
    acl_free(&settings->acl);
    trust_policy_free(&settings->policy);
    free(settings);
}

void proxy_start(size_t cache_size, unsigned options)
{
    for (uint16_t i = 0; i < 3; i++) {
        proxy.roster.resolvers[i] = resolver_new(&(struct address){.port = DNS_PORT + i}, THREADS);
        REQUIRE(proxy.roster.resolvers[i]);
    }
    proxy.settings = settings_new(options);
    proxy.shared = (struct shared){.started = machine.now};
    proxy.engine = calloc(1, sizeof *proxy.engine);
    REQUIRE(proxy.engine && caches_init(&proxy.shared.caches, cache_size, THREADS));
    REQUIRE(engine_init(proxy.engine, &proxy.shared, WORKER, proxy.settings, &proxy.roster));
    reader_online(proxy.engine->context.reader);
}

void proxy_stop(void)
{
    reader_offline(proxy.engine->context.reader);
    engine_close(proxy.engine);
    REQUIRE(network_open_sockets() == 0);
    free(proxy.engine);
    caches_free(&proxy.shared.caches);
    settings_free(proxy.settings);
    for (size_t i = 0; i < 3; i++)
        free(proxy.roster.resolvers[i]);
}

unsigned proxy_options(void)
{
    return proxy.options;
}

bool proxy_logs_only(void)
{
    return proxy.engine->context.settings->log_only;
}

int proxy_serve(const struct return_path *path, enum transport transport, struct bytes query,
                uint8_t *out)
{
    meter_run(true);
    engine_read_clock(proxy.engine);
    int size = engine_serve(proxy.engine, path, transport, query, out);
    meter_run(false);
    return size;
}

bool proxy_turn(void)
{
    struct engine *engine = proxy.engine;
    meter_run(true);
    loop_wait(&engine->context.loop, 0, NULL, 0);
    engine_read_clock(engine);
    loop_dispatch(&engine->context.loop);
    engine_run_crypto(engine);
    uint64_t slack = engine_end_turn(engine);
    reader_quiesce(engine->context.reader);
    meter_run(false);
    /* Far more often than in life, so that a pointer kept too long soon leads to freed memory. */
    reclaimer_advance(proxy.shared.caches.reclaimer);
    key_history_collect(proxy.shared.caches.key_history);
    return slack != UINT64_MAX || network_is_ready();
}

bool proxy_awaits_farm(void)
{
    return proxy.engine->farm.exchange_count > 0;
}

/* As dataplane_flush. The worker goes on between the steps. */
static void flush(const struct flush_scope *scope)
{
    const struct caches *caches = &proxy.shared.caches;
    struct reader *reader = reclaimer_reader(caches->reclaimer, CONTROL_PLANE);
    flush_begin(caches, scope);
    proxy_turn();
    meter_run(true);
    engine_reconfigure(proxy.engine, proxy.settings, &proxy.roster, scope);
    meter_run(false);
    proxy_turn();
    flush_finish(caches, reader, scope);
    flush_sweep(caches, reader);
    reader_quiesce_offline(reader);
}

void proxy_reload(unsigned options)
{
    unsigned changes = options ^ proxy.options;
    struct settings *old = proxy.settings;
    proxy.settings = settings_new(options);
    struct name outdated = changes & PROXY_DS2 ? NAME_ROOT : EXEMPT_ZONE;
    flush(&(struct flush_scope){
        .zones = &outdated, .zone_count = (changes & (PROXY_DS2 | PROXY_NEGATIVE_ANCHOR)) != 0});
    settings_free(old);
}

void proxy_flush_name(struct name name)
{
    flush(&(struct flush_scope){.names = &name, .name_count = 1});
}

void proxy_flush_zone(struct name zone)
{
    flush(&(struct flush_scope){.zones = &zone, .zone_count = 1});
}

void proxy_flush_failures(void)
{
    flush(&(struct flush_scope){.failures = true});
}
