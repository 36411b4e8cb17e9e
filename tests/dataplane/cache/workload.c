#include "tests/dataplane/cache/workload.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

CACHE_OF(number, uint32_t);

struct cache *cache;
struct reclaimer *reclaimer;
struct reader *self;

void open_cache(size_t capacity)
{
    cache = cache_new(capacity);
    reclaimer = reclaimer_new(THREADS + 1);
    self = reclaimer_reader(reclaimer, THREADS);
    reader_online(self);
}

void close_cache(void)
{
    reader_offline(self);
    cache_free(cache);
    reclaimer_free(reclaimer);
}

static struct cache_key key_of(struct name_buf *buf, uint32_t number, uint16_t type)
{
    char text[32];
    snprintf(text, sizeof text, "n%u.test", number);
    name_from_text(buf, text);
    return cache_key(cache, (struct question){name_of(buf), type});
}

/* The payload is its own length in words, and then the number over and over. */
void put(struct reader *reader, uint32_t number, uint16_t type, uint32_t words)
{
    struct name_buf buf;
    struct cache_key key = key_of(&buf, number, type);
    struct number_item *item = number_item_new(&key, NOW + 10, words * sizeof(uint32_t));
    uint32_t *payload = number_item_value(item);
    for (uint32_t i = 0; i < words; i++)
        payload[i] = i == 0 ? words : number;
    number_cache_insert((struct number_cache){cache}, reader, &key, item, NOW);
}

const uint32_t *get(uint32_t number, uint16_t type, uint32_t now)
{
    struct name_buf buf;
    struct cache_key key = key_of(&buf, number, type);
    const struct number_item *item = number_cache_find((struct number_cache){cache}, &key, now);
    return item ? number_item_value(item) : NULL;
}

size_t remove_name(struct reader *reader, uint32_t number)
{
    struct name_buf buf;
    struct cache_key key = key_of(&buf, number, 0);
    size_t removed = 0;
    cache_remove_name(cache, reader, &key, &removed);
    return removed;
}

enum {
    STRESS_CAPACITY = 128 << 10,
    STRESS_NAMES = 1500,
    STRESS_STEPS = 60000,
};

static _Atomic unsigned finished, stress_hits, faults;

static void *stress(void *argument)
{
    struct reader *reader = argument;
    static _Atomic unsigned seeds;
    unsigned seed = ++seeds;
    reader_online(reader);
    for (unsigned step = 0; step < STRESS_STEPS; step++) {
        uint32_t number = (uint32_t)rand_r(&seed) % (step % 2 ? STRESS_NAMES : 8);
        unsigned action = (unsigned)rand_r(&seed) % 1000;
        const uint32_t *payload = get(number, TYPE_A, NOW);
        if (!payload || action < 100)
            put(reader, number, TYPE_A, 2 + action % 100);
        else if (action == 100)
            remove_name(reader, number);
        else if (action < 104)
            sched_yield(); /* while holding the item */
        for (uint32_t i = 1; payload && i < payload[0]; i++)
            if (payload[i] != number)
                faults++;
        /* Relaxed, lest the test itself order the threads and hide a race. */
        atomic_fetch_add_explicit(&stress_hits, payload != NULL, memory_order_relaxed);
        if (action % 16 == 0)
            reader_quiesce(reader);
        if (action == 999) {
            reader_offline(reader);
            sched_yield();
            reader_online(reader);
        }
    }
    reader_offline(reader);
    finished++;
    return NULL;
}

const char *stress_cache(void)
{
    open_cache(STRESS_CAPACITY);
    reader_offline(self);
    pthread_t threads[THREADS];
    for (unsigned i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, stress, reclaimer_reader(reclaimer, i));
    while (finished < THREADS) {
        reclaimer_advance(reclaimer);
        if (cache_usage(cache).bytes > STRESS_CAPACITY)
            faults++;
        sched_yield();
    }
    for (unsigned i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    if (faults > 0)
        return "an item was damaged, or the cache outgrew its bound";
    if (stress_hits < THREADS * STRESS_STEPS / 4)
        return "too few hits to show anything";

    /* The accounts add up: with every name gone, only the table is left. */
    reader_online(self);
    for (uint32_t i = 0; i < STRESS_NAMES; i++)
        remove_name(self, i);
    struct cache_usage usage = cache_usage(cache);
    return usage.items == 0 && usage.bytes == STRESS_CAPACITY / 16 ? NULL : "the accounts are off";
}
