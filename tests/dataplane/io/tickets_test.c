#include <criterion/criterion.h>

#include "dataplane/io/tickets.h"

static const struct ticket_key_list none;

Test(tickets, a_key_outlives_its_tickets_and_is_then_destroyed)
{
    struct ticket_ring ring;
    ticket_ring_init(&ring, 0);
    struct ticket_key first = *ticket_key_newest(&none, &ring);
    for (uint64_t now = 0; now <= TICKET_LIFETIME + 2 * TICKET_ROTATION; now += 60) {
        ticket_ring_tick(&ring, now);
        bool makes_tickets = memcmp(ticket_key_newest(&none, &ring), &first, sizeof first) == 0;
        cr_assert_eq(makes_tickets, now < TICKET_ROTATION);
        cr_assert_eq(ticket_key_named(&none, &ring, first.name) != NULL,
                     now < TICKET_ROTATION + TICKET_LIFETIME);
    }
    cr_assert_null(memmem(&ring, sizeof ring, first.cipher, sizeof first.cipher));
}

Test(tickets, shared_keys_replace_the_ring)
{
    struct ticket_ring ring;
    ticket_ring_init(&ring, 0);
    struct ticket_key_list shared = {{{.name = "new"}, {.name = "old"}}, 2};
    cr_assert_eq(ticket_key_newest(&shared, &ring), &shared.items[0]);
    cr_assert_eq(ticket_key_named(&shared, &ring, shared.items[1].name), &shared.items[1]);
    cr_assert_null(ticket_key_named(&shared, &ring, ticket_key_newest(&none, &ring)->name));
    cr_assert_null(ticket_key_named(&shared, &ring, shared.items[2].name));
}
