/* Asks for names through AF_XDP, and counts and times the answers that are right.
 *
 * generator INTERFACE SOURCE TARGET TARGET-MAC SECONDS STREAM...
 *
 * A stream is a list such as zone=hits.test,expect=secure,first=0,count=10000,window=200:
 *   expect    secure, insecure, nxdomain, echo or blocked
 *   window    the most queries in flight
 *   queries   stop after so many; without it, go round the names for the whole time
 *   rate      send so many a second, whatever comes back; without it, keep the window full
 *   patience  milliseconds after which a query is lost
 *   zipf      draw name n in proportion to 1/n
 *   others    an unsigned zone, which has all but every tenth name
 *   script    a file of questions (script.h) to ask once each, in place of zone and count
 *   unvalidated  the subject does not validate
 *   shares    the farm needs our core, so sleep when idle
 * It prints a JSON list, with an object for each stream. */
#include <math.h>
#include <netinet/ether.h>
#include <rte_ethdev.h>
#include <unistd.h>

#include "bench/queries.h"
#include "bench/script.h"
#include "dataplane/base/loop.h"
#include "dataplane/port/frame.h"
#include "dataplane/port/open.h"
#include "dataplane/port/port.h"
#include "validator/base/util.h"
#include "validator/wire/upstream.h"

enum {
    BURST = 32,
    MAX_STREAMS = 2,
    MAX_WINDOW = 512,
    SLOTS = MAX_STREAMS * MAX_WINDOW, /* the low bits of an ID are its slot */
    STRIDE = 7919,        /* a prime, so that names do not come in the order they were stored */
    MAX_LATENCY = 100000, /* microseconds; longer ones count as this */
};

struct slot {
    uint64_t sent; /* 0 if it is free */
    uint32_t number;
    uint16_t id;
};

struct stream {
    struct numbered_zone zone, others;
    struct script script;
    uint64_t first, count, window, queries, rate, patience, random;
    bool zipf, shares;
    struct slot slots[MAX_WINDOW];
    uint16_t free_slots[MAX_WINDOW];
    size_t free_count;
    uint64_t asked, right, wrong, lost;
    uint64_t failed; /* the wrong ones that are SERVFAIL */
    uint32_t latencies[MAX_LATENCY + 1];
};

static struct port *port;
static struct return_path path; /* we write frames as if replying to the target */
static struct stream streams[MAX_STREAMS];
static size_t stream_count;

static struct numbered_zone *zone_of(struct stream *stream, uint32_t number)
{
    return stream->others.name.size && number % 10 ? &stream->others : &stream->zone;
}

static uint32_t next_number(struct stream *stream)
{
    uint64_t place = stream->asked++;
    if (stream->script.count)
        return (uint32_t)place;
    if (stream->zipf) /* log-uniform, which is the continuous form of 1/n */
        place = (uint64_t)pow((double)stream->count + 1,
                              (double)next_random(&stream->random) / 0x1p32) -
                1;
    return (uint32_t)(stream->first +
                      place * (stream->count % STRIDE ? STRIDE : 1) % stream->count);
}

static struct question question_of(struct stream *stream, uint32_t number)
{
    return stream->script.count ? (struct question){stream->script.lines[number].name, TYPE_A}
                                : numbered_question(zone_of(stream, number), number);
}

static bool is_right(struct stream *stream, const struct slot *slot, struct bytes reply)
{
    if (stream->script.count)
        return script_reply_is_right(&stream->script.lines[slot->number], !stream->zone.unvalidated,
                                     slot->id, reply);
    return numbered_reply_is_right(zone_of(stream, slot->number), slot->number, slot->id, reply);
}

static bool has_more_to_ask(const struct stream *stream)
{
    return !stream->queries || stream->asked < stream->queries;
}

static void write_query(struct stream *stream, struct rte_mbuf *buffer, uint64_t now)
{
    struct slot *slot = &stream->slots[stream->free_slots[--stream->free_count]];
    slot->number = next_number(stream);
    slot->id += SLOTS;
    slot->sent = now;
    uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    size_t size = query_write(frame + frame_header_size(&path), slot->id, FLAG_RD,
                              question_of(stream, slot->number), BENCH_EDNS_SIZE);
    buffer->pkt_len = buffer->data_len = (uint16_t)frame_wrap(frame, &path, size);
}

static void send_queries(struct stream *stream, uint64_t now, uint64_t elapsed)
{
    const struct port_queue *queue = &port->queues[0];
    struct rte_mbuf *burst[BURST];
    uint16_t size = 0;
    while (size < BURST && stream->free_count > 0 && has_more_to_ask(stream) &&
           (!stream->rate || stream->asked * SECOND <= elapsed * stream->rate) &&
           (burst[size] = rte_pktmbuf_alloc(queue->pool)))
        write_query(stream, burst[size++], now);
    uint16_t sent = size ? rte_eth_tx_burst(queue->device, queue->index, burst, size) : 0;
    rte_pktmbuf_free_bulk(burst + sent, size - sent);
}

static void release(struct stream *stream, struct slot *slot, uint64_t *tally)
{
    (*tally)++;
    slot->sent = 0;
    stream->free_slots[stream->free_count++] = (uint16_t)(slot - stream->slots);
}

static void take_reply(struct bytes reply, uint64_t now)
{
    uint16_t id = load16(reply.data);
    struct stream *stream = &streams[id % SLOTS / MAX_WINDOW];
    struct slot *slot = &stream->slots[id % MAX_WINDOW];
    if (!slot->sent || slot->id != id)
        return;
    bool right = is_right(stream, slot, reply);
    stream->latencies[MIN(now - slot->sent, (uint64_t)MAX_LATENCY)] += right;
    stream->failed += (load16(reply.data + 2) & FLAG_RCODE) == RCODE_SERVFAIL;
    release(stream, slot, right ? &stream->right : &stream->wrong);
}

static uint16_t receive_replies(void)
{
    const struct port_queue *queue = &port->queues[0];
    struct rte_mbuf *burst[2 * BURST];
    uint16_t size = rte_eth_rx_burst(queue->device, queue->index, burst, 2 * BURST);
    uint64_t now = clock_now();
    for (uint16_t i = 0; i < size; i++)
        for (size_t line = 0; line < 4; line++)
            rte_prefetch0(rte_pktmbuf_mtod_offset(burst[i], void *, line *RTE_CACHE_LINE_SIZE));
    for (uint16_t i = 0; i < size; i++) {
        struct return_path from = {0};
        struct bytes reply;
        if (frame_parse(rte_pktmbuf_mtod(burst[i], uint8_t *), burst[i]->data_len, &port->ours,
                        &from, &reply) == FRAME_QUERY &&
            reply.size >= DNS_HEADER_SIZE)
            take_reply(reply, now);
    }
    rte_pktmbuf_free_bulk(burst, size);
    return size;
}

/* Until the time is up, or a stream has had all its answers. */
static double run(uint64_t seconds)
{
    uint64_t start = clock_now();
    uint64_t now = start;
    bool done = false;
    for (size_t turn = 0; !done && now - start < seconds * SECOND; turn++, now = clock_now()) {
        bool shares = false;
        for (struct stream *stream = streams; stream < streams + stream_count; stream++) {
            struct slot *slot = &stream->slots[turn % stream->window];
            if (slot->sent && now - slot->sent > stream->patience * MILLISECOND)
                release(stream, slot, &stream->lost);
            send_queries(stream, now, now - start);
            done |= !has_more_to_ask(stream) && stream->free_count == stream->window;
            shares |= stream->shares;
        }
        if (receive_replies() == 0 && shares)
            usleep(50);
    }
    return (double)(now - start) / SECOND;
}

static size_t percentile(const struct stream *stream, double share)
{
    size_t latency = 0;
    for (uint64_t seen = stream->latencies[0]; (double)seen < share * (double)stream->right;)
        seen += stream->latencies[++latency];
    return latency;
}

static void print_tallies(double seconds)
{
    for (const struct stream *stream = streams; stream < streams + stream_count; stream++)
        printf("%c{\"right\": %" PRIu64 ", \"wrong\": %" PRIu64 ", \"lost\": %" PRIu64
               ", \"failed\": %" PRIu64 ", \"seconds\": %.4f, \"latencies\": [%zu, %zu, %zu]}",
               stream == streams ? '[' : ',', stream->right, stream->wrong, stream->lost,
               stream->failed, seconds, percentile(stream, 0.5), percentile(stream, 0.99),
               percentile(stream, 0.999));
    puts("]");
}

static bool read_option(struct stream *stream, const char *key, const char *value)
{
    static const char *const expectations[] = {"secure", "insecure", "nxdomain", "echo", "blocked"};
    const struct {
        const char *key;
        uint64_t *field, max;
    } numbers[] = {
        {"first", &stream->first, MAX_NAMES},    {"count", &stream->count, MAX_NAMES},
        {"window", &stream->window, MAX_WINDOW}, {"queries", &stream->queries, UINT32_MAX},
        {"rate", &stream->rate, UINT32_MAX},     {"patience", &stream->patience, UINT32_MAX},
    };
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (strcmp(key, numbers[i].key) == 0)
            return parse_decimal(value, numbers[i].max, numbers[i].field);
    for (size_t i = 0; i < COUNT_OF(expectations); i++) {
        if (strcmp(key, "expect") == 0 && strcmp(value, expectations[i]) == 0) {
            stream->zone.expectation = (enum expectation)i;
            return true;
        }
    }
    if (strcmp(key, "zone") == 0)
        return numbered_zone_init(&stream->zone, value, stream->zone.expectation);
    if (strcmp(key, "others") == 0)
        return numbered_zone_init(&stream->others, value, EXPECT_INSECURE);
    if (strcmp(key, "script") == 0)
        return script_read(&stream->script, value);
    bool *flag = strcmp(key, "zipf") == 0          ? &stream->zipf
                 : strcmp(key, "shares") == 0      ? &stream->shares
                 : strcmp(key, "unvalidated") == 0 ? &stream->zone.unvalidated
                                                   : NULL;
    if (flag)
        *flag = true;
    return flag;
}

static bool read_stream(char *text)
{
    struct stream *stream = &streams[stream_count];
    for (char *value; (value = strsep(&text, ","));) {
        const char *key = strsep(&value, "=");
        if (!read_option(stream, key, value ?: ""))
            return false;
    }
    for (size_t i = 0; i < stream->window; i++) {
        stream->free_slots[stream->free_count++] = (uint16_t)i;
        stream->slots[i].id = (uint16_t)(stream_count * MAX_WINDOW + i);
    }
    stream_count++;
    if (stream->script.count)
        stream->count = stream->queries = stream->script.count;
    return (stream->zone.name.size || stream->script.count) && stream->count && stream->window &&
           stream->patience && stream->first + stream->count <= MAX_NAMES;
}

static bool read_arguments(int argc, char *argv[], uint64_t *seconds)
{
    enum {
        FIRST_STREAM = 6
    };
    bool sound = argc > FIRST_STREAM && argc <= FIRST_STREAM + MAX_STREAMS &&
                 address_parse(&path.local, argv[2], 40000) &&
                 address_parse(&path.peer, argv[3], DNS_PORT) &&
                 ether_aton_r(argv[4], (struct ether_addr *)path.ethernet.peer) &&
                 parse_decimal(argv[5], 600, seconds);
    for (int i = FIRST_STREAM; sound && i < argc; i++)
        sound = read_stream(argv[i]);
    return sound;
}

int main(int argc, char *argv[])
{
    struct error error = {"wrong arguments; see the top of bench/generator.c"};
    uint64_t seconds = 0;
    if (read_arguments(argc, argv, &seconds)) {
        struct settings settings = {.io = IO_XDP, .interface = argv[1], .listen = {&path.local, 1}};
        port = port_open(&settings, 1, &error);
    }
    if (!port) {
        log_line("%s", error.text);
        return EXIT_FAILURE;
    }
    memcpy(path.ethernet.local, port->mac, ETH_ALEN);
    /* Hits that are timed beside misses must not wait for the farm to leave our core. */
    if (!streams[0].shares && streams[1].shares &&
        sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){1}) != 0)
        log_line("without a real-time priority, latencies include waits for the core");
    print_tallies(run(seconds));
    port_close(port);
    return EXIT_SUCCESS;
}
