#include "dataplane/observe/observer.h"

#include <stdlib.h>
#include <time.h>

#include "dataplane/base/loop.h"
#include "dataplane/base/random.h"
#include "dataplane/base/siphash.h"
#include "dataplane/observe/records.h"
#include "dataplane/observe/sampler.h"
#include "validator/base/util.h"
#include "validator/wire/header.h"

/* Keeps what few queries need out of the code that every hit runs. */
#define RARE __attribute__((cold, noinline))

enum {
    SAMPLES_SIZE = 64 << 10,
    FAILURES_SIZE = 64 << 10,
    FILTER_LABELS = 0xff, /* the other bits are a hash of the suffix */
};

struct observer {
    _Alignas(64) _Atomic unsigned open_mirrors; /* a bit for each */
    struct sampler queries, replies;
    uint64_t untimed_hits, hit_latency; /* since one was timed, and what that one took */
    uint64_t period_start;
    _Atomic uint64_t turn_start;
    struct figures figures;
    struct ring samples, failures;
    struct ring mirrors[MIRRORS];
    _Atomic uint64_t filters[MIRRORS];
};

struct observer *observer_new(void)
{
    struct observer *observer = aligned_alloc(_Alignof(struct observer), sizeof *observer);
    if (!observer)
        return NULL;
    *observer = (struct observer){.turn_start = clock_now()};
    uint64_t seeds[2];
    random_fill(seeds, sizeof seeds);
    sampler_init(&observer->queries, seeds[0]);
    sampler_init(&observer->replies, seeds[1]);
    if (ring_init(&observer->samples, SAMPLES_SIZE, sizeof(struct sample) + NAME_MAX_SIZE) &&
        ring_init(&observer->failures, FAILURES_SIZE,
                  sizeof(struct failure_note) + 2 * NAME_MAX_SIZE))
        return observer;
    observer_free(observer);
    return NULL;
}

void observer_free(struct observer *observer)
{
    if (!observer)
        return;
    ring_free(&observer->samples);
    ring_free(&observer->failures);
    for (unsigned i = 0; i < MIRRORS; i++)
        ring_free(&observer->mirrors[i]);
    free(observer);
}

static bool is_mirroring(const struct observer *observer)
{
    return atomic_load_explicit(&observer->open_mirrors, memory_order_relaxed) != 0;
}

/* The key need be no secret: a name made to collide gains only a place in a capture. */
uint64_t mirror_selection(struct name suffix)
{
    uint64_t hash = siphash((struct siphash_key){0}, suffix.wire, suffix.size);
    return (hash | 1) << 8 | suffix.labels;
}

static bool passes(uint64_t selection, struct bytes message)
{
    unsigned labels = selection & FILTER_LABELS;
    if (labels == 0)
        return selection != 0;
    struct name_buf buffer;
    struct cursor cursor = cursor_over(message.data, message.size);
    if (header_read(&cursor).questions == 0)
        return false;
    struct name name = name_read(&cursor, &buffer);
    return name.labels >= labels && mirror_selection(name_suffix(name, labels)) == selection;
}

static void mirror(struct observer *observer, struct copy *head, struct bytes message,
                   struct name policy)
{
    head->policy_size = policy.wire ? policy.size : 0;
    head->size = (uint16_t)MIN(message.size, (size_t)DNS_MAX_MESSAGE);
    for (unsigned i = 0; i < MIRRORS; i++) {
        head->selection = observer->filters[i];
        struct copy *copy =
            passes(head->selection, message)
                ? ring_reserve(&observer->mirrors[i], sizeof *copy + head->size + head->policy_size)
                : NULL;
        if (!copy)
            continue;
        struct timespec now;
        clock_gettime(CLOCK_REALTIME, &now);
        *copy = *head;
        copy->time = (uint64_t)now.tv_sec * 1000 * SECOND + (uint64_t)now.tv_nsec;
        if (head->size > 0)
            memcpy(copy->message, message.data, head->size);
        if (head->policy_size > 0)
            memcpy(copy->message + head->size, policy.wire, policy.size);
        ring_commit(&observer->mirrors[i]);
    }
}

RARE static void mirror_client(struct observer *observer, const struct request *request,
                               struct bytes message, bool outgoing, uint64_t waited,
                               struct name policy)
{
    struct copy head = {
        .waited = waited,
        .peer = request->client.address,
        .local = request->path.local,
        .outgoing = outgoing,
        .transport = request->client.transport,
    };
    mirror(observer, &head, message, policy);
}

static void leave_sample(struct observer *observer, const struct sample *head, const void *key)
{
    struct sample *sample = ring_reserve(&observer->samples, sizeof *sample + head->size);
    if (!sample)
        return;
    *sample = *head;
    memcpy(sample->key, key, head->size);
    ring_commit(&observer->samples);
}

static void settle_hits(struct observer *observer)
{
    histogram_note(&observer->figures.hits, hit_scale, observer->hit_latency,
                   observer->untimed_hits);
    observer->untimed_hits = 0;
}

RARE static void sample_query(struct observer *observer, const struct request *request)
{
    const struct client *client = &request->client;
    leave_sample(observer,
                 &(struct sample){sampler_take(&observer->queries), SAMPLE_CLIENT,
                                  sizeof client->address.ip, client->transport},
                 &client->address.ip);
}

RARE static void sample_reply(struct observer *observer, const struct query *query, bool is_hit)
{
    uint32_t weight = sampler_take(&observer->replies);
    if (is_hit) {
        observer->hit_latency = clock_now() - observer->turn_start;
        settle_hits(observer);
    }
    if (query->has_question)
        leave_sample(observer, &(struct sample){weight, SAMPLE_NAME, query->name.size},
                     query->name.wire);
}

void observe_turn(struct observer *observer, uint64_t now)
{
    atomic_store_explicit(&observer->turn_start, now, memory_order_relaxed);
    if (now - observer->period_start < SAMPLER_PERIOD)
        return;
    observer->period_start = now;
    sampler_start_period(&observer->queries);
    sampler_start_period(&observer->replies);
    settle_hits(observer);
}

void observe_query(struct observer *observer, const struct request *request, struct bytes message)
{
    if (sampler_picks(&observer->queries))
        sample_query(observer, request);
    if (is_mirroring(observer))
        mirror_client(observer, request, message, false, 0, (struct name){0});
}

void observe_reply(struct observer *observer, const struct request *request, struct bytes reply,
                   struct reply_summary summary, uint64_t waited)
{
    const struct query *query = &request->query;
    struct figures *figures = &observer->figures;
    if (summary.rcode < RCODE_SLOTS)
        count(&figures->rcodes[summary.rcode]);
    if ((unsigned)summary.ede < EDE_SLOTS && query->has_edns)
        count(&figures->edes[summary.ede]);
    if (waited == 0)
        observer->untimed_hits++;
    else
        histogram_note(&figures->misses, miss_scale, waited, 1);
    if (sampler_picks(&observer->replies))
        sample_reply(observer, query, waited == 0);
    if (is_mirroring(observer))
        mirror_client(observer, request, reply, true, waited, summary.policy);
}

void observe_exchange(struct observer *observer, const struct address *resolver, bool tcp,
                      struct bytes message)
{
    if (!is_mirroring(observer))
        return;
    struct cursor cursor = cursor_over(message.data, message.size);
    bool is_query = !(header_read(&cursor).flags & FLAG_QR);
    struct copy head = {.peer = *resolver,
                        .with_farm = true,
                        .outgoing = is_query,
                        .transport = tcp ? TRANSPORT_TCP : TRANSPORT_UDP};
    mirror(observer, &head, message, (struct name){0});
}

void observe_failure(struct observer *observer, struct question question, struct verdict verdict)
{
    struct name name = question.name;
    struct name zone = verdict.zone.wire ? verdict.zone : name;
    struct failure_note *note =
        ring_reserve(&observer->failures, sizeof *note + name.size + zone.size);
    if (!note)
        return;
    verdict.zone = (struct name){0};
    *note = (struct failure_note){question.type, verdict, name.size};
    memcpy(mempcpy(note->names, name.wire, name.size), zone.wire, zone.size);
    ring_commit(&observer->failures);
}

void observe_batch(struct observer *observer, size_t signatures)
{
    histogram_note(&observer->figures.batches, batch_scale, signatures, 1);
}

const struct figures *observer_figures(const struct observer *observer)
{
    return &observer->figures;
}

uint64_t observer_last_turn(const struct observer *observer)
{
    return observer->turn_start;
}

struct ring *observer_samples(struct observer *observer)
{
    return &observer->samples;
}

struct ring *observer_failures(struct observer *observer)
{
    return &observer->failures;
}

struct ring *observer_mirror(struct observer *observer, unsigned mirror)
{
    return &observer->mirrors[mirror];
}

/* The worker touches the ring only after it has seen a filter, which is stored after the ring is
 * made. The ring then stays for as long as the worker does. */
bool observer_set_mirror(struct observer *observer, unsigned mirror, uint64_t selection)
{
    struct ring *ring = &observer->mirrors[mirror];
    if (selection && !ring->data &&
        !ring_init(ring, MIRROR_SIZE, sizeof(struct copy) + DNS_MAX_MESSAGE + NAME_MAX_SIZE))
        return false;
    observer->filters[mirror] = selection;
    if (selection)
        observer->open_mirrors |= 1U << mirror;
    else
        observer->open_mirrors &= ~(1U << mirror);
    return true;
}
