/* Asks for numbered names through AF_XDP, with a fixed number of queries in flight, and counts the
 * answers that are right. Name n of a zone is "nNNNNNNN", and its address is 10.0.0.0 plus n.
 *
 * generator INTERFACE SOURCE TARGET TARGET-MAC ZONE FIRST COUNT SECONDS WINDOW EXPECT [once]
 *
 * EXPECT is secure, insecure, nxdomain (secure as well), or echo. With "once", it stops when each
 * name has been asked; otherwise it goes round for the whole time. It prints one line of JSON. */
#include <netinet/ether.h>
#include <rte_ethdev.h>
#include <unistd.h>

#include "dataplane/base/loop.h"
#include "dataplane/port/frame.h"
#include "dataplane/port/port.h"
#include "validator/wire/header.h"
#include "validator/wire/query.h"
#include "validator/wire/records.h"

enum {
    BURST = 32,
    MAX_WINDOW = 1024, /* the low bits of an ID are its slot */
    LABEL_SIZE = 8,
    STRIDE = 7919, /* a prime, so that names do not come in the order they were stored */
};
/* A lost query must not narrow the window for long, and a miss must have time. */
#define HIT_PATIENCE (100 * MILLISECOND)
#define MISS_PATIENCE SECOND

struct slot {
    uint64_t sent; /* 0 if it is free */
    uint32_t number;
    uint16_t id;
};

struct generator {
    struct port *port;
    struct client path; /* we write frames as if replying to the target */
    struct name_buf name;
    uint64_t first, count, seconds, window;
    bool secure, nxdomain, echo, once;

    struct slot slots[MAX_WINDOW];
    uint16_t free_slots[MAX_WINDOW];
    size_t free_count;
    uint64_t asked, right, wrong, lost;
};

static struct question question_for(struct generator *generator, uint32_t number)
{
    for (size_t i = LABEL_SIZE; i > 1; i--, number /= 10)
        generator->name.wire[i] = (uint8_t)('0' + number % 10);
    return (struct question){name_of(&generator->name), TYPE_A};
}

static bool has_more_to_ask(const struct generator *generator)
{
    return !generator->once || generator->asked < generator->count;
}

static void write_query(struct generator *generator, struct rte_mbuf *buffer, uint64_t now)
{
    struct slot *slot = &generator->slots[generator->free_slots[--generator->free_count]];
    uint64_t stride = generator->count % STRIDE ? STRIDE : 1;
    slot->number = (uint32_t)(generator->first + generator->asked++ * stride % generator->count);
    slot->id += MAX_WINDOW;
    slot->sent = now;
    uint8_t *frame = rte_pktmbuf_mtod(buffer, uint8_t *);
    size_t size = query_write(frame + frame_header_size(&generator->path), slot->id, FLAG_RD,
                              question_for(generator, slot->number), 1232);
    buffer->pkt_len = buffer->data_len = (uint16_t)frame_wrap(frame, &generator->path, size);
}

static void send_queries(struct generator *generator, uint64_t now)
{
    const struct port_queue *queue = &generator->port->queues[0];
    struct rte_mbuf *burst[BURST];
    uint16_t size = 0;
    while (size < BURST && generator->free_count > 0 && has_more_to_ask(generator) &&
           (burst[size] = rte_pktmbuf_alloc(queue->pool)))
        write_query(generator, burst[size++], now);
    uint16_t sent = size ? rte_eth_tx_burst(queue->device, queue->index, burst, size) : 0;
    rte_pktmbuf_free_bulk(burst + sent, size - sent);
}

/* The flags, the question, and for an address the record and its signature. */
static bool is_right(struct generator *generator, const struct slot *slot, struct bytes reply)
{
    struct question question = question_for(generator, slot->number);
    struct cursor cursor = cursor_over(reply.data, reply.size);
    struct header header = header_read(&cursor);
    unsigned flags = (generator->secure ? FLAG_AD : 0) | (generator->nxdomain ? RCODE_NXDOMAIN : 0);
    if (!query_is_answered_by(slot->id, question, reply.data, reply.size) ||
        (header.flags & (FLAG_AD | FLAG_TC | FLAG_RCODE)) != flags)
        return false;
    if (generator->nxdomain || generator->echo)
        return header.answers == 0 && header.authorities >= (generator->echo ? 0 : 4);
    struct record record;
    cursor_take(&cursor, question.name.size + 4UL);
    record_read(&cursor, &record);
    return header.answers == 1 + generator->secure && record.type == TYPE_A &&
           name_equal(name_of(&record.owner), question.name) &&
           cursor_u32(&record.data) == (10U << 24) + slot->number;
}

static void release(struct generator *generator, struct slot *slot, uint64_t *tally)
{
    (*tally)++;
    slot->sent = 0;
    generator->free_slots[generator->free_count++] = (uint16_t)(slot - generator->slots);
}

static uint16_t receive_replies(struct generator *generator)
{
    const struct port_queue *queue = &generator->port->queues[0];
    struct rte_mbuf *burst[2 * BURST];
    uint16_t size = rte_eth_rx_burst(queue->device, queue->index, burst, 2 * BURST);
    for (uint16_t i = 0; i < size; i++) {
        struct client from = {0};
        struct bytes reply;
        if (frame_parse(rte_pktmbuf_mtod(burst[i], uint8_t *), burst[i]->data_len,
                        &generator->port->ours, &from, &reply) != FRAME_QUERY ||
            reply.size < DNS_HEADER_SIZE)
            continue;
        struct slot *slot = &generator->slots[load16(reply.data) % MAX_WINDOW];
        if (slot->sent && slot->id == load16(reply.data))
            release(generator, slot,
                    is_right(generator, slot, reply) ? &generator->right : &generator->wrong);
    }
    rte_pktmbuf_free_bulk(burst, size);
    return size;
}

static double run(struct generator *generator)
{
    for (size_t i = 0; i < generator->window; i++)
        generator->free_slots[generator->free_count++] = generator->slots[i].id = (uint16_t)i;
    bool misses = generator->once || generator->nxdomain;
    uint64_t patience = misses ? MISS_PATIENCE : HIT_PATIENCE;
    uint64_t start = clock_now();
    uint64_t now = start;
    for (size_t turn = 0; now - start < generator->seconds * SECOND &&
                          (has_more_to_ask(generator) || generator->free_count < generator->window);
         turn++, now = clock_now()) {
        send_queries(generator, now);
        /* Misses need the farm, which may share our core. */
        if (receive_replies(generator) == 0 && misses)
            usleep(50);
        struct slot *slot = &generator->slots[turn % generator->window];
        if (slot->sent && now - slot->sent > patience)
            release(generator, slot, &generator->lost);
    }
    return (double)(now - start) / SECOND;
}

static bool read_arguments(struct generator *generator, int argc, char *argv[])
{
    if (argc < 11)
        return false;
    char name[NAME_TEXT_SIZE];
    snprintf(name, sizeof name, "n0000000.%s", argv[5]);
    generator->nxdomain = strcmp(argv[10], "nxdomain") == 0;
    generator->secure = generator->nxdomain || strcmp(argv[10], "secure") == 0;
    generator->echo = strcmp(argv[10], "echo") == 0;
    generator->once = argc > 11;
    return address_parse(&generator->path.local, argv[2], 40000) &&
           address_parse(&generator->path.peer, argv[3], DNS_PORT) &&
           ether_aton_r(argv[4], (struct ether_addr *)generator->path.ethernet.peer) &&
           name_from_text(&generator->name, name) &&
           parse_decimal(argv[6], 9999999, &generator->first) &&
           parse_decimal(argv[7], 10000000 - generator->first, &generator->count) &&
           parse_decimal(argv[8], 600, &generator->seconds) &&
           parse_decimal(argv[9], MAX_WINDOW, &generator->window) && generator->count > 0 &&
           generator->window > 0;
}

int main(int argc, char *argv[])
{
    static struct generator generator;
    struct error error = {"wrong arguments; see the top of bench/generator.c"};
    if (read_arguments(&generator, argc, argv)) {
        struct settings settings = {
            .io = IO_XDP, .interface = argv[1], .listen = {&generator.path.local, 1}};
        generator.port = port_open(&settings, 1, &error);
    }
    if (!generator.port) {
        log_line("%s", error.text);
        return EXIT_FAILURE;
    }
    memcpy(generator.path.ethernet.local, generator.port->mac, ETH_ALEN);
    double seconds = run(&generator);
    printf("{\"right\": %" PRIu64 ", \"wrong\": %" PRIu64 ", \"lost\": %" PRIu64
           ", \"seconds\": %.4f}\n",
           generator.right, generator.wrong, generator.lost, seconds);
    port_close(generator.port);
    return EXIT_SUCCESS;
}
