#include "control/traffic/top.h"

#include <arpa/inet.h>
#include <math.h>
#include <stdlib.h>

#include "control/json/to_json.h"
#include "control/socket/call.h"
#include "control/traffic/heavy_hitters.h"
#include "control/workers/totals.h"
#include "dataplane/observe/records.h"
#include "validator/base/util.h"

#define SPELL (5 * SECOND)

enum {
    ROWS = 10,
};

/* The view covers the present spell and the one before it. */
struct spell {
    uint64_t start;
    struct totals at_start;
    struct heavy_hitters names, clients, zones;
};

struct top {
    const struct loop *loop;
    const struct workers *workers;
    struct spell *older, *newer, spells[2];
};

static void start_spell(struct spell *spell, const struct top *top)
{
    memset(spell, 0, sizeof *spell);
    spell->start = top->loop->now;
    totals_read(&spell->at_start, top->workers);
}

struct top *top_new(const struct loop *loop, const struct workers *workers)
{
    struct top *top = malloc(sizeof *top);
    if (!top)
        return NULL;
    top->loop = loop;
    top->workers = workers;
    start_spell(top->older = &top->spells[0], top);
    start_spell(top->newer = &top->spells[1], top);
    return top;
}

void top_tick(struct top *top)
{
    const struct workers *workers = top->workers;
    for (unsigned i = 0, total = dataplane_status(workers->dataplane).workers; i < total; i++) {
        struct ring *ring = observer_samples(dataplane_observer(workers->dataplane, i));
        for (const struct sample *sample; (sample = ring_peek(ring)); ring_pop(ring))
            heavy_hitters_add(sample->kind == SAMPLE_NAME ? &top->newer->names
                                                          : &top->newer->clients,
                              sample->key, sample->size, sample->weight, sample->transport);
    }
    if (top->loop->now - top->newer->start >= SPELL) {
        struct spell *spent = top->older;
        top->older = top->newer;
        start_spell(top->newer = spent, top);
    }
}

void top_note_failure(struct top *top, struct verdict verdict)
{
    heavy_hitters_add(&top->newer->zones, verdict.zone.wire, verdict.zone.size, 1, verdict.reason);
}

/* To so many parts of 1; and 0 if there is no divisor. */
static json_t *quotient(double dividend, double divisor, double parts)
{
    return json_real(divisor > 0 ? round(dividend / divisor * parts) / parts : 0);
}

static json_t *rate(uint64_t events, double seconds)
{
    return quotient((double)events, seconds, 10);
}

static void add_rates(json_t *view, const struct totals *now, const struct totals *then,
                      double seconds)
{
#define RISE(field) (now->field - then->field)
    const struct {
        const char *key;
        uint64_t events;
    } rates[] = {
        {"queries_per_second", RISE(counters.queries)},
        {"tcp_per_second", RISE(counters.queries_tcp)},
        {"tls_per_second", RISE(counters.queries_tls)},
        {"https_per_second", RISE(counters.queries_https)},
        {"upstream_per_second", RISE(counters.upstream_queries)},
        {"servfail_per_second", RISE(figures.rcodes[RCODE_SERVFAIL])},
        {"bogus_per_second", RISE(counters.answers_bogus)},
        {"drops_per_second", RISE(drops)},
    };
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        json_object_set_new(view, rates[i].key, rate(rates[i].events, seconds));
    double hits = (double)RISE(counters.cache_hits);
    json_object_set_new(view, "hit_ratio",
                        quotient(hits, hits + (double)RISE(counters.cache_misses), 1000));
#undef RISE
}

static void add_latencies(json_t *view, const struct figures *now, const struct figures *then)
{
    json_set_number(view, "hit_p50_us",
                    histogram_quantile(&now->hits, &then->hits, hit_scale, 0.5));
    json_set_number(view, "hit_p99_us",
                    histogram_quantile(&now->hits, &then->hits, hit_scale, 0.99));
    json_set_number(view, "miss_p50_us",
                    histogram_quantile(&now->misses, &then->misses, miss_scale, 0.5));
    json_set_number(view, "miss_p99_us",
                    histogram_quantile(&now->misses, &then->misses, miss_scale, 0.99));
}

/* A reload may have added it, or removed it and added it afresh. */
static struct resolver_totals earlier_totals(const struct totals *then,
                                             const struct resolver_figures *now)
{
    for (size_t i = 0; i < then->resolver_count; i++) {
        const struct resolver_figures *old = &then->resolvers[i];
        if (address_equal(&old->address, &now->address) &&
            old->totals.queries <= now->totals.queries &&
            old->totals.timeouts <= now->totals.timeouts)
            return old->totals;
    }
    return (struct resolver_totals){0};
}

static json_t *resolver_rows(const struct totals *now, const struct totals *then, double seconds)
{
    json_t *rows = json_array();
    char text[ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < now->resolver_count; i++) {
        const struct resolver_figures *resolver = &now->resolvers[i];
        const struct resolver_totals *totals = &resolver->totals;
        struct resolver_totals old = earlier_totals(then, resolver);
        json_t *row =
            json_pack("{ss ss so}", "address", address_to_text(&resolver->address, text), "state",
                      resolver->state, "per_second", rate(totals->queries - old.queries, seconds));
        json_set_number(row, "timeouts", totals->timeouts - old.timeouts);
        json_set_number(row, "latency_us", totals->round_trip);
        json_set_number(row, "outstanding", totals->outstanding);
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *name_row(const struct heavy_hitter *hitter, double seconds)
{
    return json_pack("{sI so so}", "queries", (json_int_t)hitter->certain, "per_second",
                     rate(hitter->certain, seconds), "name", json_name(name_over(hitter->key)));
}

static json_t *client_row(const struct heavy_hitter *hitter, double seconds)
{
    static const char *const transports[] = {[TRANSPORT_UDP] = "udp",
                                             [TRANSPORT_TCP] = "tcp",
                                             [TRANSPORT_TLS] = "tls",
                                             [TRANSPORT_HTTPS] = "https"};
    char text[INET6_ADDRSTRLEN];
    size_t size;
    struct ip_address ip = ip_from_v6(hitter->key);
    inet_ntop(ip_family(&ip), ip_native(&ip, &size), text, sizeof text);
    return json_pack("{sI so ss ss}", "queries", (json_int_t)hitter->certain, "per_second",
                     rate(hitter->certain, seconds), "transport", transports[hitter->note],
                     "client", text);
}

static json_t *zone_row(const struct heavy_hitter *hitter, double seconds)
{
    return json_pack("{sI so so ss}", "failures", (json_int_t)hitter->certain, "per_second",
                     rate(hitter->certain, seconds), "zone", json_name(name_over(hitter->key)),
                     "reason", reason_table[hitter->note].sentence);
}

static json_t *busiest(const struct heavy_hitters *older, const struct heavy_hitters *newer,
                       double seconds,
                       json_t *(*to_row)(const struct heavy_hitter *hitter, double seconds))
{
    struct heavy_hitter ranked[2 * MAX_HEAVY_HITTERS];
    size_t count = heavy_hitters_rank(older, newer, ranked);
    json_t *rows = json_array();
    for (size_t i = 0; i < count && i < ROWS; i++)
        json_array_append_new(rows, to_row(&ranked[i], seconds));
    return rows;
}

json_t *top_to_json(const struct top *top)
{
    const struct spell *older = top->older;
    const struct spell *newer = top->newer;
    double seconds = (double)(top->loop->now - older->start) / SECOND;
    struct totals now;
    totals_read(&now, top->workers);
    json_t *view = json_object();
    add_rates(view, &now, &older->at_start, seconds);
    add_latencies(view, &now.figures, &older->at_start.figures);
    json_object_set_new(view, "window_seconds", quotient(seconds, 1, 10));
    json_object_set_new(view, "resolvers", resolver_rows(&now, &older->at_start, seconds));
    json_object_set_new(view, "names", busiest(&older->names, &newer->names, seconds, name_row));
    json_object_set_new(view, "clients",
                        busiest(&older->clients, &newer->clients, seconds, client_row));
    json_object_set_new(view, "failing_zones",
                        busiest(&older->zones, &newer->zones, seconds, zone_row));
    return view;
}
