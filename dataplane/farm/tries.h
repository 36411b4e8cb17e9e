/* The tries of one exchange: which resolver is next, how long it is waited for, and when the
 * exchange has failed. For farm.c, on the farm's thread. */
#pragma once

#include "dataplane/farm/exchange.h"
#include "validator/base/util.h"

enum {
    /* Error rcodes or time-outs in a row, as from one that has lost its uplink. */
    ERRORS_OF_A_BROKEN_RESOLVER = 10,
    /* Early second tries would double the load on a farm that is slow from overload. So each
     * question earns a credit, up to a limit, and such a try costs several. */
    HASTE_COST = 5,
    MAX_CREDIT = 500 * HASTE_COST,
};

static inline struct exchange_try *try_of(const struct attempt *attempt)
{
    return CONTAINER_OF(attempt, struct exchange_try, attempt);
}

static inline struct exchange *exchange_of(const struct attempt *attempt)
{
    return try_of(attempt)->exchange;
}

/* Makes the first try. The exchange does not end within this. */
void tries_start(struct exchange *exchange);
/* Makes the next try, waits for an earlier one, or ends the exchange. */
void tries_move_on(struct exchange *exchange);
/* Ends the exchange, without and with a call to its `done`. */
void tries_cancel(struct exchange *exchange);
void tries_finish(struct exchange *exchange, enum reason reason, struct bytes response);
/* The failure that says most stands. */
void tries_note_failure(struct exchange *exchange, enum reason reason);
uint64_t tries_time_left(const struct exchange *exchange);

/* Returns 0, or an errno. */
int try_open_udp(struct attempt *attempt);
/* It may be opened again, and is still outstanding. */
void try_close(struct attempt *attempt);
/* Closes it for good. */
void try_end(struct attempt *attempt);
/* Ends it, asks that resolver no more, and moves on. */
void try_give_up(struct attempt *attempt, enum reason reason);
/* As in struct attempt_owner. */
void try_broke(struct attempt *attempt, int error);
void try_dropped(struct attempt *attempt);
