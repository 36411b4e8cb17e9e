#include "dataplane/io/places.h"

enum {
    EVICTION_SAMPLE = 16,
    FAIR_SHARE = 16, /* in a full table, a client with over this part of it makes way first */
    MAX_BUFFERED = 64 << 20, /* bytes on each worker */
};

static struct connection *quieter(struct connection *one, struct connection *other)
{
    return !one || (other && other->last_active < one->last_active) ? other : one;
}

/* These two pass over some that await a reply. */
static struct connection *quietest_of_holder(const struct holder *holder)
{
    struct connection *victim = TAILQ_FIRST(&holder->connections);
    for (unsigned i = 0; victim && victim->in_flight > 0; i++)
        victim = i < EVICTION_SAMPLE ? TAILQ_NEXT(victim, by_holder) : NULL;
    return victim ?: TAILQ_FIRST(&holder->connections);
}

static struct connection *quietest_of_list(const struct connection_list *list)
{
    struct connection *victim = TAILQ_FIRST(list);
    for (unsigned i = 0; victim && victim->in_flight > 0; i++)
        victim = i < EVICTION_SAMPLE ? TAILQ_NEXT(victim, by_age) : NULL;
    return victim ?: TAILQ_FIRST(list);
}

/* Of this one, which may be NULL, and the holders of the quietest connections. */
static const struct holder *heaviest_holder(const struct connection_table *table,
                                            const struct holder *heaviest)
{
    for (size_t timeout = 0; timeout < TIMEOUTS; timeout++) {
        const struct connection *one = TAILQ_FIRST(&table->by_timeout[timeout]);
        for (unsigned i = 0; one && i < EVICTION_SAMPLE; i++, one = TAILQ_NEXT(one, by_age))
            if (one->holder && (!heaviest || one->holder->count > heaviest->count))
                heaviest = one->holder;
    }
    return heaviest;
}

void places_evict(struct connection_table *table, const struct holder *newcomer)
{
    const struct holder *heaviest = heaviest_holder(table, newcomer);
    struct connection *victim =
        heaviest && heaviest->count > MAX(table->open_count / FAIR_SHARE, (size_t)1)
            ? quietest_of_holder(heaviest)
            : quieter(quietest_of_list(&table->by_timeout[TIMEOUT_SHORT]),
                      quietest_of_list(&table->by_timeout[TIMEOUT_LONG]));
    if (!victim)
        return;
    count(&table_counters(table)->tcp_evicted);
    connection_dismiss(victim);
}

void places_keep_buffer_bound(struct connection_table *table)
{
    while (table->buffered > MAX_BUFFERED) {
        count(&table_counters(table)->tcp_evicted);
        const struct holder *hoarder = table->hoarder;
        bool is_greedy = hoarder && hoarder->buffered > MAX_BUFFERED / FAIR_SHARE;
        connection_dismiss(TAILQ_FIRST(is_greedy ? &hoarder->buffering : &table->buffering));
    }
}

bool places_welcome(struct connection_table *table, const struct stream_transport *transport,
                    const struct ip_address *client, size_t others)
{
    const struct worker_context *context = &table->engine->context;
    /* A stranger is owed only REFUSED, and that never at a client's cost. */
    if (2 * others >= table->capacity && !acl_allows(&context->settings->acl, client)) {
        count(&table_counters(table)->tcp_turned_away);
        return false;
    }
    struct rate_limits limits = {.address = context->settings->encrypted.handshake_rate};
    struct ip_address key = table_holder_key(table, client);
    if (transport->kind != TRANSPORT_TCP && limits.address > 0 &&
        limiter_admit(table->handshake_limiter, &limits, &key, context->loop.now) != LIMIT_NONE) {
        count(&table_counters(table)->tls_handshakes_limited);
        return false;
    }
    return true;
}

/* A client at its bound loses its quietest connection and not its newest, since the old ones may be
 * left over from a host that is gone. */
void places_keep_client_bound(struct connection_table *table, const struct ip_address *client)
{
    const struct holder *holder = holders_find(&table->holders, table_holder_key(table, client));
    if (holder && holder->count >= table->engine->context.settings->tcp_max_connections_client) {
        count(&table_counters(table)->tcp_client_limit);
        connection_dismiss(quietest_of_holder(holder));
    }
}
