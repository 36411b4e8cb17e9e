#include "dataplane/io/tickets.h"

#include "dataplane/base/random.h"

void ticket_ring_init(struct ticket_ring *ring, uint64_t now)
{
    for (size_t i = 0; i < TICKET_RING_SIZE; i++)
        random_fill(&ring->keys[i], sizeof ring->keys[i]);
    ring->newest = 0;
    ring->rotated = now;
}

/* No reader looks at the slot after the newest, nor has since the last rotation. */
void ticket_ring_tick(struct ticket_ring *ring, uint64_t now)
{
    if (now - ring->rotated < TICKET_ROTATION)
        return;
    unsigned next = (ring->newest + 1) % TICKET_RING_SIZE;
    random_fill(&ring->keys[next], sizeof ring->keys[next]);
    ring->newest = next;
    ring->rotated = now;
}

const struct ticket_key *ticket_key_newest(const struct ticket_key_list *shared,
                                           const struct ticket_ring *ring)
{
    return shared->count > 0 ? &shared->items[0] : &ring->keys[ring->newest];
}

const struct ticket_key *ticket_key_named(const struct ticket_key_list *shared,
                                          const struct ticket_ring *ring, const uint8_t name[16])
{
    size_t newest = ring->newest;
    for (size_t age = 0; age < (shared->count ?: TICKET_RING_SIZE - 1); age++) {
        const struct ticket_key *key =
            shared->count > 0 ? &shared->items[age]
                              : &ring->keys[(newest + TICKET_RING_SIZE - age) % TICKET_RING_SIZE];
        if (memcmp(key->name, name, sizeof key->name) == 0)
            return key;
    }
    return NULL;
}
