#include "control/metrics/exposition.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "control/metrics/health.h"
#include "control/workers/totals.h"
#include "validator/base/util.h"

/* The metric being written is the one last declared. */
struct page {
    FILE *out;
    const struct metrics_sources *sources;
    struct dataplane_status status;
    struct totals totals;
    char name[96];
};

struct field {
    const char *name, *help;
    size_t offset;
};

static const struct field counters[] = {
#define X(name, help) {#name, help, offsetof(struct counters, name)},
    COUNTERS(X)
#undef X
};

/* Labels are given as their names and values in turn. */
#define LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void declare(struct page *page, const char *type, const char *group, const char *name,
                    const char *help)
{
    snprintf(page->name, sizeof page->name, "sigward_%s%s%s", group, name,
             strcmp(type, "counter") == 0 ? "_total" : "");
    fprintf(page->out, "# HELP %s %s\n# TYPE %s %s\n", page->name, help, page->name, type);
}

static void counter(struct page *page, const char *name, const char *help)
{
    declare(page, "counter", "", name, help);
}

static void gauge(struct page *page, const char *name, const char *help)
{
    declare(page, "gauge", "", name, help);
}

static void put_series(struct page *page, const char *suffix, const char *const *labels)
{
    fprintf(page->out, "%s%s", page->name, suffix);
    for (size_t i = 0; labels && labels[i]; i += 2) {
        fprintf(page->out, "%c%s=\"", i == 0 ? '{' : ',', labels[i]);
        for (const char *c = labels[i + 1]; *c; c++) {
            if (*c == '\\' || *c == '"')
                putc('\\', page->out);
            putc(*c >= ' ' && *c <= '~' ? *c : '?', page->out);
        }
        fputs(labels[i + 2] ? "\"" : "\"}", page->out);
    }
}

static void put(struct page *page, const char *const *labels, uint64_t value)
{
    put_series(page, "", labels);
    fprintf(page->out, " %" PRIu64 "\n", value);
}

static void put_seconds(struct page *page, const char *const *labels, uint64_t microseconds)
{
    put_series(page, "", labels);
    fprintf(page->out, " %.6f\n", (double)microseconds / SECOND);
}

struct number {
    char text[24];
};

static struct number number(double value)
{
    struct number number;
    snprintf(number.text, sizeof number.text, "%.15g", value);
    return number;
}

/* The scale's values are divided by `unit`. */
static void write_histogram(struct page *page, const char *name, const char *help,
                            const struct histogram *histogram, const histogram_scale scale,
                            double unit)
{
    declare(page, "histogram", "", name, help);
    uint64_t total = 0;
    for (size_t i = 0; i == 0 || scale[i - 1]; i++) {
        struct number bound = scale[i] ? number(scale[i] / unit) : (struct number){"+Inf"};
        total += histogram->buckets[i];
        put_series(page, "_bucket", LABELS("le", bound.text));
        fprintf(page->out, " %" PRIu64 "\n", total);
    }
    fprintf(page->out, "%s_sum %.15g\n%s_count %" PRIu64 "\n", page->name,
            (double)histogram->sum / unit, page->name, total);
}

static uint64_t value_of(const struct counters *set, const struct field *field)
{
    return *(const _Atomic uint64_t *)((const char *)set + field->offset);
}

static void write_counters(struct page *page)
{
    const struct counters *sums = &page->totals.counters;
    for (size_t i = 0; i < COUNT_OF(counters); i++) {
        counter(page, counters[i].name, counters[i].help);
        put(page, NULL, value_of(sums, &counters[i]));
    }
    counter(page, "drops", "Messages and frames dropped, by reason");
    for (size_t i = 0; i < COUNT_OF(counters); i++)
        if (drop_reason(counters[i].name))
            put(page, LABELS("reason", drop_reason(counters[i].name)),
                value_of(sums, &counters[i]));
    counter(page, "verdicts", "Replies, by verdict");
    put(page, LABELS("verdict", "secure"), sums->answers_secure);
    put(page, LABELS("verdict", "insecure"), sums->answers_insecure);
    put(page, LABELS("verdict", "bogus"), sums->answers_bogus);
    put(page, LABELS("verdict", "indeterminate"), sums->answers_indeterminate);
}

/* Such a series is there from the start, so that its first step shows in rate(). */
static bool is_expected_ede(enum ede ede)
{
    static const enum ede of_reasons[] = {
#define X(id, security, ede, sentence) EDE_##ede,
        REASONS(X)
#undef X
    };
    for (size_t i = 0; i < COUNT_OF(of_reasons); i++)
        if (of_reasons[i] == ede)
            return true;
    return false;
}

static void write_figures(struct page *page)
{
    static const char *const rcodes[RCODE_SLOTS] = {
        [RCODE_NOERROR] = "NOERROR",   [RCODE_FORMERR] = "FORMERR", [RCODE_SERVFAIL] = "SERVFAIL",
        [RCODE_NXDOMAIN] = "NXDOMAIN", [RCODE_NOTIMP] = "NOTIMP",   [RCODE_REFUSED] = "REFUSED",
        [RCODE_YXDOMAIN] = "YXDOMAIN", [RCODE_BADVERS] = "BADVERS", [RCODE_BADCOOKIE] = "BADCOOKIE",
    };
    const struct figures *figures = &page->totals.figures;
    counter(page, "replies", "Replies, by rcode");
    for (size_t i = 0; i < RCODE_SLOTS; i++)
        if (rcodes[i])
            put(page, LABELS("rcode", rcodes[i]), figures->rcodes[i]);
    counter(page, "extended_errors", "Replies with an Extended DNS Error, by its code");
    for (int i = 0; i < EDE_SLOTS; i++) {
        struct number code = number(i);
        if (figures->edes[i] > 0 || is_expected_ede(i))
            put(page, LABELS("code", code.text), figures->edes[i]);
    }
    write_histogram(page, "hit_latency_seconds",
                    "For replies ready at once, the time since the worker's turn began; sampled",
                    &figures->hits, hit_scale, SECOND);
    write_histogram(page, "miss_latency_seconds", "The time that replies waited for the farm",
                    &figures->misses, miss_scale, SECOND);
    write_histogram(page, "crypto_batch_size", "Signature checks in a batch", &figures->batches,
                    batch_scale, 1);
}

static void write_workers(struct page *page)
{
    static const size_t chosen[] = {
        offsetof(struct counters, queries),          offsetof(struct counters, cache_hits),
        offsetof(struct counters, cache_misses),     offsetof(struct counters, queries_shed),
        offsetof(struct counters, upstream_queries), offsetof(struct counters, signatures_verified),
    };
    for (size_t i = 0; i < COUNT_OF(chosen); i++) {
        const struct field *field = &counters[chosen[i] / sizeof(uint64_t)];
        declare(page, "counter", "worker_", field->name, field->help);
        for (unsigned worker = 0; worker < page->status.workers; worker++) {
            const struct counters *own =
                dataplane_counters(page->sources->workers->dataplane, worker);
            struct number index = number(worker);
            put(page, LABELS("worker", index.text), value_of(own, field));
        }
    }
    gauge(page, "worker_turn_age_seconds", "The time since the worker began a turn of its loop");
    for (unsigned worker = 0; worker < page->status.workers; worker++) {
        struct number index = number(worker);
        put_seconds(page, LABELS("worker", index.text),
                    workers_turn_age(page->sources->workers, worker));
    }
}

static void write_resolvers(struct page *page)
{
    static const char *const states[] = {"up", "faulty", "suspect", "down", "drained"};
    const struct resolver_figures *resolvers = page->totals.resolvers;
    size_t total = page->totals.resolver_count;
    char names[MAX_RESOLVERS][ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < total; i++)
        address_to_text(&resolvers[i].address, names[i]);
#define X(name, help)                                                                              \
    counter(page, "resolver_" #name, help);                                                        \
    for (size_t i = 0; i < total; i++)                                                             \
        put(page, LABELS("resolver", names[i]), resolvers[i].totals.name);
    RESOLVER_COUNTERS(X)
#undef X
    gauge(page, "resolver_outstanding", "Queries that the resolver has yet to answer");
    for (size_t i = 0; i < total; i++)
        put(page, LABELS("resolver", names[i]), resolvers[i].totals.outstanding);
    gauge(page, "resolver_latency_seconds", "The resolver's smoothed round-trip time");
    for (size_t i = 0; i < total; i++)
        put_seconds(page, LABELS("resolver", names[i]), resolvers[i].totals.round_trip);
    gauge(page, "resolver_state", "1 for the state that the resolver is in");
    for (size_t i = 0; i < total; i++)
        for (size_t j = 0; j < COUNT_OF(states); j++)
            put(page, LABELS("resolver", names[i], "state", states[j]),
                strcmp(states[j], resolvers[i].state) == 0);
}

static uint64_t resident_bytes(void)
{
    char line[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    const char *second = file && fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    if (file)
        fclose(file);
    return second ? strtoull(second, NULL, 10) * (uint64_t)getpagesize() : 0;
}

static void write_memory(struct page *page)
{
    const struct {
        const char *name;
        struct cache_usage usage;
    } caches[] = {
        {"answers", page->status.answers},
        {"links", page->status.links},
        {"spans", page->status.spans},
        {"failures", page->status.failures},
    };
    gauge(page, "cache_entries", "Items in the cache");
    for (size_t i = 0; i < COUNT_OF(caches); i++)
        put(page, LABELS("cache", caches[i].name), caches[i].usage.items);
    gauge(page, "cache_bytes", "What the cache holds, with its table");
    for (size_t i = 0; i < COUNT_OF(caches); i++)
        put(page, LABELS("cache", caches[i].name), caches[i].usage.bytes);
    gauge(page, "cache_capacity_bytes", "What the cache may hold");
    for (size_t i = 0; i < COUNT_OF(caches); i++)
        put(page, LABELS("cache", caches[i].name), caches[i].usage.capacity);
    gauge(page, "packet_buffers", "The port's buffers in use, with those in the driver's rings");
    put(page, NULL, page->status.packet_buffers);
    gauge(page, "memory_resident_bytes", "The process's resident memory, without hugepages");
    put(page, NULL, resident_bytes());
}

static void write_port(struct page *page)
{
    const struct port_condition *port = dataplane_port_condition(page->sources->workers->dataplane);
    gauge(page, "port_link_up", "0 while the link of the xdp or dpdk port is down");
    put(page, NULL, !port->link_down);
    counter(page, "port_link_changes", "Times that the link has gone down or come up");
    put(page, NULL, port->link_changes);
#define X(name, help)                                                                              \
    counter(page, #name, help);                                                                    \
    put(page, NULL, port->drops.name);
    PORT_DROPS(X)
#undef X
}

static void write_anchor_key(void *context, const struct anchor_key_status *key)
{
    char zone[NAME_TEXT_SIZE];
    struct number tag = number(key->key_tag);
    struct number algorithm = number(key->algorithm);
    put(context,
        LABELS("zone", name_to_text(key->zone, zone), "key_tag", tag.text, "algorithm",
               algorithm.text, "state", key->state),
        key->trusted);
}

static void write_anchors(struct page *page)
{
    gauge(page, "anchor_key_trusted", "1 if this key of a trust anchor is trusted");
    anchors_visit_keys(page->sources->anchors, write_anchor_key, page);
    gauge(page, "anchors_valid", "0 if the trust anchors no longer validate");
    put(page, NULL, !anchors_trouble(page->sources->anchors));
    gauge(page, "root_anchored", "0 if the root has no usable trust anchor, or is exempt");
    put(page, NULL, anchors_cover_root(&page->sources->workers->settings->policy));
    gauge(page, "negative_anchors", "Negative trust anchors in force");
    put(page, NULL, anchors_negative_count(page->sources->anchors));
}

static void write_connections(struct page *page)
{
    const struct counters *sums = &page->totals.counters;
    gauge(page, "connections_open", "Client connections that are open, of any transport");
    put(page, NULL, sums->tcp_connections - MIN(sums->tcp_closed, sums->tcp_connections));
    const struct encrypted_settings *encrypted = &page->sources->workers->settings->encrypted;
    gauge(page, "tls_certificate_expiry_timestamp_seconds",
          "The Unix time at which the certificate expires");
    if (encrypted_is_on(encrypted))
        put(page, NULL, (uint64_t)encrypted->certificate_expiry);
}

static void write_policy(struct page *page)
{
    const struct policy_sources *sources = page->sources->policy->sources;
    size_t total = policy_sources_count(sources);
    struct source_status all[MAX_POLICY_ZONES];
    for (size_t i = 0; i < total; i++)
        all[i] = policy_sources_status(sources, i);
#define X(type, metric, value, help)                                                               \
    type(page, "policy_" metric, help);                                                            \
    for (const struct source_status *source = all; source < all + total; source++)                 \
        put(page, LABELS("source", source->name.text), value);
    X(counter, "hits", source->hits, "Queries that a rule of this source has matched")
    X(counter, "fetch_failures", source->failures, "Fetches of this source that have failed")
    X(gauge, "failing", source->error != NULL, "1 if the last fetch of this source failed")
    X(gauge, "loaded", source->format != NULL, "0 until a copy of this source is in force")
    X(gauge, "age_seconds", source->age, "The time since the source gave or confirmed its rules")
    X(gauge, "rules", source->rules, "Rules in force from this source")
    X(gauge, "skipped", source->skipped, "Lines and records of this source that gave no rule")
    X(gauge, "serial", source->serial, "The serial of this policy zone; 0 for a list")
    X(gauge, "bytes", source->bytes, "The memory that this source's rules take")
#undef X
}

static void write_dnstap(struct page *page)
{
    struct dnstap_status status = dnstap_status(page->sources->monitor->dnstap);
    counter(page, "dnstap_written", "Messages written to dnstap");
    put(page, NULL, status.written);
    counter(page, "dnstap_dropped", "Messages that dnstap's reader or file did not take in time");
    put(page, NULL, status.dropped);
    gauge(page, "dnstap_connected", "1 while dnstap has a reader or a file");
    put(page, NULL, status.connected);
}

static void write_process(struct page *page)
{
    gauge(page, "build_info", "Always 1");
    put(page, LABELS("version", SIGWARD_VERSION), 1);
    gauge(page, "uptime_seconds", "The time since the start");
    put(page, NULL, page->status.uptime);
    gauge(page, "healthy", "1 if /healthz gives 200");
    put(page, NULL,
        health_is_good(page->sources->workers, page->sources->anchors,
                       page->sources->supervision->draining, &(struct error){0}));
    gauge(page, "log_only", "1 in log-only mode");
    put(page, NULL, page->sources->workers->settings->log_only);
    gauge(page, "reload_refused", "1 if the last reload was refused");
    put(page, NULL, *page->sources->reloads->refusal.text != '\0');
    gauge(page, "restart_needed", "1 if a changed setting waits for a restart");
    put(page, NULL, *page->sources->reloads->needs_restart.text != '\0');
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    counter(page, "cpu_seconds", "Processor time used by all threads");
    put_seconds(page, NULL,
                (uint64_t)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * SECOND +
                    (uint64_t)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec));
}

void exposition_write(FILE *out, const struct metrics_sources *sources)
{
    struct page page = {out, sources, dataplane_status(sources->workers->dataplane)};
    totals_read(&page.totals, sources->workers);
    write_process(&page);
    write_counters(&page);
    write_figures(&page);
    write_workers(&page);
    write_resolvers(&page);
    write_memory(&page);
    write_port(&page);
    write_anchors(&page);
    write_connections(&page);
    write_policy(&page);
    write_dnstap(&page);
}
