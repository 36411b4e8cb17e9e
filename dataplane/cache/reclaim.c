#include "dataplane/cache/reclaim.h"

#include <malloc.h>
#include <rte_rcu_qsbr.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "validator/base/util.h"

struct reader {
    _Alignas(RTE_CACHE_LINE_SIZE) struct reclaimer *reclaimer;
    unsigned index;
    uint32_t generation;
    size_t head, tail, bytes;
    struct retired {
        void *memory;
        uint64_t epoch;
    } * ring;
};

/* An item is stamped with the epoch read after it was unlinked. The epoch moves on before a grace
 * period starts, so when that period ends, all items of earlier epochs are out of every reader's
 * reach. The unlinking, the stamp and the step are sequentially consistent, which orders them. */
struct reclaimer {
    _Atomic uint64_t epoch;
    _Atomic uint64_t safe_below;
    uint64_t token;
    struct rte_rcu_qsbr *qsbr;
    unsigned reader_count;
    struct reader readers[];
};

static void *zeroed_lines(size_t size)
{
    size = roundup(size, RTE_CACHE_LINE_SIZE);
    void *memory = aligned_alloc(RTE_CACHE_LINE_SIZE, size);
    return memory ? memset(memory, 0, size) : NULL;
}

struct reclaimer *reclaimer_new(unsigned readers)
{
    struct reclaimer *reclaimer = zeroed_lines(sizeof *reclaimer + readers * sizeof(struct reader));
    if (!reclaimer)
        return NULL;
    reclaimer->reader_count = readers;
    reclaimer->qsbr = zeroed_lines(rte_rcu_qsbr_get_memsize(readers));
    bool ready = reclaimer->qsbr && rte_rcu_qsbr_init(reclaimer->qsbr, readers) == 0;
    for (unsigned i = 0; ready && i < readers; i++) {
        struct reader *reader = &reclaimer->readers[i];
        reader->reclaimer = reclaimer;
        reader->index = i;
        reader->ring = calloc(RETIRED_MAX, sizeof *reader->ring);
        ready = reader->ring && rte_rcu_qsbr_thread_register(reclaimer->qsbr, i) == 0;
    }
    if (!ready) {
        reclaimer_free(reclaimer);
        return NULL;
    }
    reclaimer->token = rte_rcu_qsbr_start(reclaimer->qsbr);
    return reclaimer;
}

static void free_retired(struct reader *reader, uint64_t safe_below, size_t most)
{
    for (; most > 0 && reader->head != reader->tail; most--, reader->head++) {
        struct retired *oldest = &reader->ring[reader->head % RETIRED_MAX];
        if (oldest->epoch >= safe_below)
            return;
        reader->bytes -= malloc_usable_size(oldest->memory);
        free(oldest->memory);
    }
}

void reclaimer_free(struct reclaimer *reclaimer)
{
    if (!reclaimer)
        return;
    for (unsigned i = 0; i < reclaimer->reader_count; i++) {
        free_retired(&reclaimer->readers[i], UINT64_MAX, RETIRED_MAX);
        free(reclaimer->readers[i].ring);
    }
    free(reclaimer->qsbr);
    free(reclaimer);
}

void reclaimer_advance(struct reclaimer *reclaimer)
{
    /* Pairs with the fence of a reader that comes online: either it is seen here, or it sees what
     * was unlinked. DPDK's own release and acquire do not order a store before a load. */
    rte_smp_mb();
    if (!rte_rcu_qsbr_check(reclaimer->qsbr, reclaimer->token, false))
        return;
    atomic_store(&reclaimer->safe_below, atomic_fetch_add(&reclaimer->epoch, 1));
    reclaimer->token = rte_rcu_qsbr_start(reclaimer->qsbr);
}

struct reader *reclaimer_reader(struct reclaimer *reclaimer, unsigned index)
{
    return &reclaimer->readers[index];
}

unsigned reader_index(const struct reader *reader)
{
    return reader->index;
}

void reader_online(struct reader *reader)
{
    rte_rcu_qsbr_thread_online(reader->reclaimer->qsbr, reader->index);
}

void reader_offline(struct reader *reader)
{
    rte_rcu_qsbr_thread_offline(reader->reclaimer->qsbr, reader->index);
}

void reader_quiesce(struct reader *reader)
{
    enum {
        FREES_PER_TURN = 1024
    };
    rte_rcu_qsbr_quiescent(reader->reclaimer->qsbr, reader->index);
    if (reader->head != reader->tail)
        free_retired(reader, atomic_load(&reader->reclaimer->safe_below), FREES_PER_TURN);
}

void reader_quiesce_offline(struct reader *reader)
{
    free_retired(reader, atomic_load(&reader->reclaimer->safe_below), RETIRED_MAX);
}

uint32_t reader_generation(const struct reader *reader)
{
    return reader->generation;
}

void reader_set_generation(struct reader *reader, uint32_t generation)
{
    reader->generation = generation;
}

bool reader_can_retire(const struct reader *reader)
{
    return reader->tail - reader->head < RETIRED_MAX && reader->bytes < RETIRED_MAX_BYTES;
}

void reader_retire(struct reader *reader, void *unlinked)
{
    reader->ring[reader->tail++ % RETIRED_MAX] =
        (struct retired){unlinked, atomic_load(&reader->reclaimer->epoch)};
    reader->bytes += malloc_usable_size(unlinked);
}
