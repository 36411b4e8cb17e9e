/* What a table holds, in bytes and items, kept so that threads seldom write to the same cache line.
 *
 * Each thread has an account. It draws credit from the table's capacity a grant at a time, pays for
 * its insertions from that, and is credited with what it removes. A byte is thus always in one
 * place: undrawn, in an account, or in an item, and the items can never exceed the capacity. Any
 * thread; two may share an account, and are then only slower. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "validator/base/util.h"

enum {
    LEDGER_ACCOUNTS = 128,
    LEDGER_MAX_GRANT = 64 << 10,
    /* An account keeps two grants at most, so all of them hold an eighth of the capacity. */
    LEDGER_GRANTS = 16 * LEDGER_ACCOUNTS,
    LEDGER_HAND_RUN = 64, /* the sets that an account takes from the clock's hand at once */
};

struct account {
    _Alignas(64) _Atomic size_t credit;
    _Atomic size_t added, removed; /* items; they only grow */
    _Atomic size_t hand;
};

struct ledger {
    _Alignas(64) _Atomic size_t drawn;
    size_t capacity;
    _Alignas(64) _Atomic size_t hand;
    _Alignas(64) size_t grant;
    struct account accounts[LEDGER_ACCOUNTS];
};

/* `ledger` is zeroed. */
static inline void ledger_init(struct ledger *ledger, size_t capacity)
{
    ledger->capacity = capacity;
    ledger->grant = MIN(capacity / LEDGER_GRANTS, (size_t)LEDGER_MAX_GRANT);
}

static inline struct account *ledger_account(struct ledger *ledger, unsigned thread)
{
    return &ledger->accounts[thread % LEDGER_ACCOUNTS];
}

static inline void ledger_credit(struct ledger *ledger, struct account *account, size_t size)
{
    size_t credit = account->credit;
    size_t kept;
    do
        kept = credit + size > 2 * ledger->grant ? ledger->grant : credit + size;
    while (!atomic_compare_exchange_weak(&account->credit, &credit, kept));
    if (kept < credit + size)
        ledger->drawn -= credit + size - kept;
}

enum payment {
    PAYMENT_MADE,
    PAYMENT_NO_ROOM,
    PAYMENT_RACED, /* another thread came between; try again */
};

/* Pays for an item that is about to be added. */
static inline enum payment ledger_add(struct ledger *ledger, struct account *account, size_t size)
{
    size_t credit = account->credit;
    size_t taken = 0;
    if (credit < size) {
        size_t drawn = ledger->drawn;
        taken = MIN(size - credit + ledger->grant, ledger->capacity - drawn);
        if (credit + taken < size)
            return PAYMENT_NO_ROOM;
        if (!atomic_compare_exchange_strong(&ledger->drawn, &drawn, drawn + taken))
            return PAYMENT_RACED;
    }
    if (!atomic_compare_exchange_strong(&account->credit, &credit, credit + taken - size)) {
        ledger_credit(ledger, account, taken);
        return PAYMENT_RACED;
    }
    account->added++;
    return PAYMENT_MADE;
}

static inline void ledger_remove(struct ledger *ledger, struct account *account, size_t size)
{
    account->removed++;
    ledger_credit(ledger, account, size);
}

/* The next place of the one clock hand that all evictions share. */
static inline size_t ledger_step_hand(struct ledger *ledger, struct account *account)
{
    size_t hand = atomic_load_explicit(&account->hand, memory_order_relaxed);
    if (hand % LEDGER_HAND_RUN == 0)
        hand = atomic_fetch_add_explicit(&ledger->hand, LEDGER_HAND_RUN, memory_order_relaxed);
    atomic_store_explicit(&account->hand, hand + 1, memory_order_relaxed);
    return hand;
}

/* Exact while no thread writes. Removals are read first, so it is never less than the table held at
 * one moment: 0 means that it was empty. */
static inline size_t ledger_items(const struct ledger *ledger)
{
    size_t items = 0;
    for (size_t i = 0; i < LEDGER_ACCOUNTS; i++)
        items -= ledger->accounts[i].removed;
    for (size_t i = 0; i < LEDGER_ACCOUNTS; i++)
        items += ledger->accounts[i].added;
    return items;
}

/* Exact while no thread writes. */
static inline size_t ledger_bytes(const struct ledger *ledger)
{
    size_t credit = 0;
    for (size_t i = 0; i < LEDGER_ACCOUNTS; i++)
        credit += ledger->accounts[i].credit;
    size_t drawn = ledger->drawn;
    return drawn - MIN(credit, drawn);
}
