#include "dataplane/port/inbox.h"

#include <rte_ring.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    INBOX_SIZE = 1024,
};

struct inbox *inbox_new(size_t number)
{
    char name[RTE_RING_NAMESIZE];
    snprintf(name, sizeof name, "inbox%zu", number);
    struct inbox *inbox = calloc(1, sizeof *inbox);
    if (!inbox)
        return NULL;
    inbox->ring = rte_ring_create(name, INBOX_SIZE, SOCKET_ID_ANY, RING_F_SC_DEQ);
    inbox->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (inbox->ring && inbox->doorbell >= 0)
        return inbox;
    inbox_free(inbox);
    return NULL;
}

void inbox_free(struct inbox *inbox)
{
    if (!inbox)
        return;
    rte_ring_free(inbox->ring);
    if (inbox->doorbell >= 0)
        close(inbox->doorbell);
    free(inbox);
}

/* Each side writes, fences, and then reads what the other writes, so at least one sees the other.
 */
bool inbox_post(struct inbox *inbox, struct rte_mbuf *frame)
{
    if (rte_ring_enqueue(inbox->ring, frame) != 0)
        return false;
    rte_smp_mb();
    if (inbox->owner_sleeps && atomic_exchange(&inbox->owner_sleeps, false))
        eventfd_write(inbox->doorbell, 1);
    return true;
}

bool inbox_before_sleep(struct inbox *inbox)
{
    inbox->owner_sleeps = true;
    rte_smp_mb();
    return rte_ring_empty(inbox->ring);
}

void inbox_after_sleep(struct inbox *inbox)
{
    inbox->owner_sleeps = false;
}

uint16_t inbox_take(struct inbox *inbox, struct rte_mbuf *frames[], uint16_t most)
{
    return (uint16_t)rte_ring_dequeue_burst(inbox->ring, (void **)frames, most, NULL);
}
