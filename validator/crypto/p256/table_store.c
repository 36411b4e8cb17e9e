/* Memory order. A place's point and table are written only while COMPLETE is clear, and read only
 * by a borrower who found it set. Setting it releases what was built, and a borrower acquires that.
 * Returning a table releases the borrower's reads, and the builder acquires them as it clears
 * COMPLETE, which it can do only while no loan is counted. Builders follow each other through
 * `taken`. Tags are hints, and order nothing. */
#include "validator/crypto/p256/table_store.h"

#include <stdatomic.h>
#include <stdlib.h>

#define COMPLETE (UINT32_C(1) << 31)

struct table_store {
    struct place {
        _Alignas(64) struct p256_pair point;
        struct p256_table *table;
        _Atomic uint32_t state; /* COMPLETE, and the count of loans */
    } places[TABLE_STORE_PLACES];
    _Atomic uint64_t tags[TABLE_STORE_PLACES];
    size_t place_count;
    struct place *_Atomic unfinished;
    size_t rows_built;
    atomic_bool taken; /* by the one thread that may begin or build a table */
};

struct table_store *table_store_new(size_t places)
{
    struct table_store *store = aligned_alloc(_Alignof(struct table_store), sizeof *store);
    if (!store)
        return NULL;
    memset(store, 0, sizeof *store);
    store->place_count = places;
    return store;
}

void table_store_free(struct table_store *store)
{
    for (size_t i = 0; store && i < store->place_count; i++)
        free(store->places[i].table);
    free(store);
}

size_t table_store_places(const struct table_store *store)
{
    return store->place_count;
}

uint64_t table_store_tag(const struct table_store *store, size_t place)
{
    return atomic_load_explicit(&store->tags[place], memory_order_relaxed);
}

/* Places fill in order, so the first empty one ends the search. */
size_t table_store_find(const struct table_store *store, uint64_t tag)
{
    for (size_t i = 0; i < store->place_count; i++) {
        uint64_t found = table_store_tag(store, i);
        if (found == tag)
            return i;
        if (found == 0)
            break;
    }
    return SIZE_MAX;
}

struct table_loan table_store_borrow(struct table_store *store, const struct p256_pair *point)
{
    size_t index = table_store_find(store, table_tag(point));
    if (index == SIZE_MAX)
        return (struct table_loan){0};
    struct place *place = &store->places[index];
    if (atomic_fetch_add_explicit(&place->state, 1, memory_order_acquire) & COMPLETE &&
        memcmp(&place->point, point, sizeof *point) == 0)
        return (struct table_loan){place->table, index};
    atomic_fetch_sub_explicit(&place->state, 1, memory_order_release);
    return (struct table_loan){0};
}

void table_store_return(struct table_store *store, struct table_loan loan)
{
    if (loan.table)
        atomic_fetch_sub_explicit(&store->places[loan.place].state, 1, memory_order_release);
}

static bool try_to_take(struct table_store *store)
{
    return !atomic_exchange(&store->taken, true);
}

static bool vacate(struct place *place)
{
    if (place->table)
        return atomic_compare_exchange_strong(&place->state, &(uint32_t){COMPLETE}, 0);
    place->table = p256_table_new(P256_TABLE_BITS);
    return place->table != NULL;
}

bool table_store_begin(struct table_store *store, size_t place, uint64_t old_tag,
                       const struct p256_pair *point)
{
    if (store->unfinished || !try_to_take(store))
        return false;
    bool begun = !store->unfinished && table_store_tag(store, place) == old_tag &&
                 table_store_find(store, table_tag(point)) == SIZE_MAX &&
                 vacate(&store->places[place]);
    if (begun) {
        store->places[place].point = *point;
        store->tags[place] = table_tag(point);
        store->rows_built = 0;
        store->unfinished = &store->places[place];
    }
    store->taken = false;
    return begun;
}

bool table_store_build(struct table_store *store)
{
    if (!store->unfinished || !try_to_take(store))
        return false;
    struct place *place = store->unfinished;
    if (place) {
        p256_table_build_row(place->table, &place->point, store->rows_built);
        if (++store->rows_built == P256_TABLE_ROWS) {
            atomic_fetch_or_explicit(&place->state, COMPLETE, memory_order_release);
            store->unfinished = NULL;
        }
    }
    store->taken = false;
    return place != NULL;
}
