/* Cache hits on an in-memory port, whole frames, beside a bare echo on the same port.
 *
 * Both ends of a net_memif link are in this process. A thread puts queries on its queue, lets the
 * subject serve them, and checks every reply. Only the subject's part is timed, so no generator
 * limits the figure, and two workers need only two cores. The cache is filled directly, with
 * answers of the shape that a P-256 zone gives.
 *
 * Usage: memory [ROUNDS] */
#include <pthread.h>
#include <rte_cycles.h>
#include <unistd.h>

#include "bench/median.h"
#include "bench/queries.h"
#include "bench/reflect.h"
#include "dataplane/cache/create.h"
#include "dataplane/port/device.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/server.h"
#include "validator/base/util.h"
#include "validator/wire/upstream.h"

#define ZONE "hits.test."
#define RUN_TIME (SECOND / 4)

enum {
    THREADS = 2,
    IN_FLIGHT = 4 * PORT_BURST,
    MAX_ROUNDS = 101,
    SIGNATURE_SIZE = 64,
};

static const struct subject {
    const char *name;
    uint32_t names;
    unsigned workers;
    bool echo;
    size_t baseline; /* the subject that it is compared with */
} subjects[] = {
    {"a bare echo", 10000, 1, true, 0},
    {"10,000 names", 10000, 1, false, 0},
    {"1,000,000 names", 1000000, 1, false, 1},
    {"10,000 names, two workers", 10000, 2, false, 1},
    {"1,000,000 names, two workers", 1000000, 2, false, 2},
};

static struct port server, client;
static struct shared shared;
static struct return_path path; /* we write frames as if replying to the server */

static struct thread {
    _Alignas(RTE_CACHE_LINE_SIZE) struct engine engine;
    struct port_server server;
    const struct port_queue *queue; /* the client's */
    const struct subject *subject;
    struct numbered_zone zone;
    uint32_t numbers[IN_FLIGHT];
    uint64_t random, asked, right, wrong, cycles;
    cpu_set_t cpu;
    pthread_t id;
} threads[THREADS];

static uint16_t send_queries(struct thread *thread)
{
    struct rte_mbuf *burst[IN_FLIGHT];
    if (rte_pktmbuf_alloc_bulk(thread->queue->pool, burst, IN_FLIGHT) != 0)
        return 0;
    for (size_t i = 0; i < IN_FLIGHT; i++) {
        uint8_t *frame = rte_pktmbuf_mtod(burst[i], uint8_t *);
        thread->numbers[i] = (uint32_t)(next_random(&thread->random) % thread->subject->names);
        size_t size =
            query_write(frame + frame_header_size(&path), (uint16_t)i, FLAG_RD,
                        numbered_question(&thread->zone, thread->numbers[i]), BENCH_EDNS_SIZE);
        burst[i]->pkt_len = burst[i]->data_len = (uint16_t)frame_wrap(frame, &path, size);
    }
    uint16_t sent = rte_eth_tx_burst(thread->queue->device, thread->queue->index, burst, IN_FLIGHT);
    rte_pktmbuf_free_bulk(burst + sent, IN_FLIGHT - sent);
    return sent;
}

static size_t serve_burst(struct thread *thread)
{
    if (thread->subject->echo)
        return reflect_burst(&thread->server.tx.queue);
    engine_read_clock(&thread->engine);
    size_t frames = port_server_poll(&thread->server);
    reader_quiesce(thread->engine.context.reader);
    return frames;
}

static size_t count_right_replies(struct thread *thread)
{
    struct rte_mbuf *burst[IN_FLIGHT];
    uint16_t size = rte_eth_rx_burst(thread->queue->device, thread->queue->index, burst, IN_FLIGHT);
    size_t right = 0;
    for (uint16_t i = 0; i < size; i++) {
        struct return_path from = {0};
        struct bytes reply;
        right += frame_parse(rte_pktmbuf_mtod(burst[i], uint8_t *), burst[i]->data_len, NULL, &from,
                             &reply) == FRAME_QUERY &&
                 numbered_reply_is_right(&thread->zone, thread->numbers[i], i, reply);
    }
    rte_pktmbuf_free_bulk(burst, size);
    return right;
}

static void *run_thread(void *argument)
{
    struct thread *thread = argument;
    sched_setaffinity(0, sizeof thread->cpu, &thread->cpu);
    rte_thread_register();
    reader_online(thread->engine.context.reader);
    for (uint64_t start = clock_now(); clock_now() - start < RUN_TIME;) {
        size_t sent = send_queries(thread);
        uint64_t before = rte_get_timer_cycles();
        for (size_t turn = 0; turn < IN_FLIGHT / PORT_BURST; turn++)
            serve_burst(thread);
        thread->cycles += rte_get_timer_cycles() - before;
        size_t right = count_right_replies(thread);
        thread->asked += sent;
        thread->right += right;
        thread->wrong += sent - right;
    }
    reader_offline(thread->engine.context.reader);
    rte_thread_unregister();
    return NULL;
}

/* Right answers a second, summed over the workers. */
static double measure(const struct subject *subject)
{
    double rate = 0;
    for (struct thread *thread = threads; thread < threads + subject->workers; thread++) {
        thread->subject = subject;
        thread->right = thread->cycles = 0;
        numbered_zone_init(&thread->zone, ZONE, subject->echo ? EXPECT_ECHO : EXPECT_SECURE);
        pthread_create(&thread->id, NULL, run_thread, thread);
    }
    for (struct thread *thread = threads; thread < threads + subject->workers; thread++) {
        pthread_join(thread->id, NULL);
        rate += (double)thread->right * (double)rte_get_timer_hz() / (double)thread->cycles;
    }
    return rate;
}

static void cache_answer(struct question question, uint32_t number, uint32_t now)
{
    uint8_t address[4];
    uint8_t rrsig[RRSIG_FIXED_SIZE + sizeof ZONE + SIGNATURE_SIZE] = {0};
    store32(address, FIRST_ADDRESS + number);
    store16(rrsig, TYPE_A);
    memcpy(rrsig + RRSIG_FIXED_SIZE, name_parent(question.name).wire, sizeof ZONE);
    struct rdata record = {.bytes = address, .canonical = address, .size = sizeof address};
    struct rdata signature = {.bytes = rrsig, .canonical = rrsig, .size = sizeof rrsig};
    struct rrset rrset = {.owner = question.name, .type = TYPE_A, .ttl = MAX_TTL};
    rdata_list_append(&rrset.records, &record);
    rdata_list_append(&rrset.signatures, &signature);
    struct answer answer = {verdict_at(REASON_SECURE, NAME_ROOT), .has_data = true, .ttl = MAX_TTL,
                            .count = 1, .rrsets = (struct rrset *[]){&rrset}};
    struct cache_key key = caches_answer_key(&shared.caches, question);
    struct answer_item *item = cached_answer_new(question, &answer, now);
    if (item)
        answer_cache_insert(shared.caches.answers, threads[0].engine.context.reader, &key, item,
                            now);
}

/* A few sets overflow. Their names are not in the cache, so queries for them do not count. */
static void fill_cache(uint32_t names)
{
    struct numbered_zone zone;
    numbered_zone_init(&zone, ZONE, EXPECT_SECURE);
    for (uint32_t number = 0; number < names; number++)
        cache_answer(numbered_question(&zone, number), number, (uint32_t)(clock_now() / SECOND));
}

static bool open_end(struct port *port, const char *name, const char *role, struct error *error)
{
    char description[128];
    snprintf(description, sizeof description, "%s,role=%s,socket=sigward-bench-%d", name, role,
             getpid());
    int found = device_probe(description);
    uint16_t device = (uint16_t)found;
    if (found < 0)
        return fail(error, "cannot open net_memif: %s", eal_complaint(found));
    bool ready = device_configure(device, THREADS, error);
    for (uint16_t i = 0; ready && i < THREADS; i++)
        ready = device_add_queue(port, device, i, error);
    return ready && device_start(port, device, error);
}

static bool open_link(struct error *error)
{
    if (!eal_start(NULL, 2UL * THREADS, error) ||
        !open_end(&server, "net_memif0", "server", error) ||
        !open_end(&client, "net_memif1", "client", error))
        return false;
    address_parse(&path.peer, "198.18.0.1", DNS_PORT);
    address_parse(&path.local, "198.18.0.2", 40000);
    server.ours = (struct address_list){&path.peer, 1};
    struct rte_eth_link link = {0};
    for (int i = 0; i < 500 && !link.link_status; i++, usleep(10000))
        rte_eth_link_get_nowait(client.queues[0].device, &link);
    return link.link_status || fail(error, "the net_memif link did not come up");
}

static bool set_up(struct error *error)
{
    static struct prefix allowed;
    static struct settings settings = {.allow = {&allowed, 1}, .edns_size = BENCH_EDNS_SIZE};
    cpu_set_t cpus;
    sched_getaffinity(0, sizeof cpus, &cpus);
    if (CPU_COUNT(&cpus) < THREADS)
        return fail(error, "it needs %d cores", THREADS);
    prefix_parse(&allowed, "198.18.0.0/24");
    bool ready = open_link(error) && acl_init(&settings.acl, &settings.allow) &&
                 caches_init(&shared.caches, 512 << 20, THREADS);
    for (unsigned i = 0, cpu = 0; ready && i < THREADS; i++, cpu++) {
        struct thread *thread = &threads[i];
        while (!CPU_ISSET(cpu, &cpus))
            cpu++;
        CPU_SET(cpu, &thread->cpu);
        thread->queue = &client.queues[i];
        thread->random = i;
        ready = engine_init(&thread->engine, &shared, i, &settings, &(struct roster){0}) &&
                port_server_init(&thread->server, &thread->engine, NULL, &server, i);
    }
    return ready;
}

int main(int argc, char *argv[])
{
    uint64_t rounds = 9;
    struct error error = {"usage: memory [ROUNDS]"};
    if (argc > 2 || (argc == 2 && !parse_decimal(argv[1], MAX_ROUNDS, &rounds)) || rounds == 0 ||
        !set_up(&error)) {
        log_line("%s", error.text);
        return EXIT_FAILURE;
    }
    fill_cache(subjects[COUNT_OF(subjects) - 1].names);
    double rates[COUNT_OF(subjects)][MAX_ROUNDS], ratios[COUNT_OF(subjects)][MAX_ROUNDS];
    for (size_t round = 0; round < rounds; round++) {
        for (size_t i = 0; i < COUNT_OF(subjects); i++) {
            rates[i][round] = measure(&subjects[i]);
            ratios[i][round] = rates[i][round] / rates[subjects[i].baseline][round];
        }
    }
    puts("| subject | a second | ratio | to |\n| --- | --: | --: | --- |");
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        printf("| %s | %.2fM | %.2f | %s |\n", subjects[i].name, median(rates[i], rounds) / 1e6,
               median(ratios[i], rounds), subjects[subjects[i].baseline].name);
    printf("\nnot answered rightly: %.3f%%\n", 100 * (double)(threads[0].wrong + threads[1].wrong) /
                                                   (double)(threads[0].asked + threads[1].asked));
    return EXIT_SUCCESS;
}
