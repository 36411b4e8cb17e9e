#include "dataplane/farm/health.h"

#include <stdlib.h>

#include "dataplane/farm/deep_check.h"
#include "dataplane/farm/sockets.h"
#include "dataplane/setup/error.h"
#include "validator/base/util.h"
#include "validator/wire/upstream.h"

/* After this it is suspect, though the check can still pass. */
#define CHECK_PATIENCE (300 * MILLISECOND)
#define CHECK_LIFETIME SECOND
#define LEAST_GAP (100 * MILLISECOND) /* between checks that workers ask for */
#define FAULT_WINDOW SECOND
#define QUARANTINE (10 * SECOND)
#define CHECK_QUESTION ((struct question){NAME_ROOT, TYPE_NS})

enum {
    FAILURES_TO_FALL = 3,
    PASSES_TO_RISE = 2,
    /* Within the window, so many faults, and one in so many replies, make a resolver faulty. */
    LEAST_FAULTS = 10,
    FAULT_SHARE = 10,
};

struct health {
    struct loop *loop;
    struct resolver *resolver;
    struct probe check;
    struct deep_check deep_check;
    bool needs_answer; /* not just any reply */
    bool has_answer;   /* the last check got the root's NS records */
    uint64_t sent, round_trip;
    unsigned failures, passes; /* in a row */
    uint64_t window_start, quarantine_end;
    struct resolver_totals at_window_start;
    bool proxied; /* it takes a PROXYv2 header */
};

static void change(struct health *health, enum resolver_state state)
{
    struct resolver *resolver = health->resolver;
    enum resolver_state old = resolver->state;
    if (state == old)
        return;
    if (state == RESOLVER_UP && old != RESOLVER_SUSPECT)
        resolver->returned = health->loop->now;
    resolver->state = state;
    char text[ADDRESS_TEXT_SIZE];
    if (state == RESOLVER_SUSPECT || (old == RESOLVER_SUSPECT && state != RESOLVER_DOWN))
        return;
    log_line("resolver %s %s", address_to_text(&resolver->address, text),
             state == RESOLVER_UP       ? "is up again"
             : state == RESOLVER_FAULTY ? "is set aside: it fails names that others resolve"
             : health->failures > 0     ? "is down: it fails its health checks"
                                        : "is down: it replies, but answers no question");
}

/* A busy resolver may drop a check and still be answering. */
static bool replies_to_others(const struct health *health)
{
    return !health->needs_answer && resolver_totals(health->resolver).last_reply > health->sent;
}

static void conclude_check(struct health *health, bool passed)
{
    struct resolver *resolver = health->resolver;
    uint64_t now = health->loop->now;
    health->passes = passed ? health->passes + 1 : 0;
    health->failures = passed ? 0 : health->failures + 1;
    if (passed)
        resolver->last_check = now;
    if (resolver->state == RESOLVER_DOWN &&
        (health->passes < PASSES_TO_RISE || health->deep_check.failed))
        return;
    if (passed)
        change(health, now < health->quarantine_end ? RESOLVER_FAULTY : RESOLVER_UP);
    else
        change(health, health->failures >= FAILURES_TO_FALL ? RESOLVER_DOWN : RESOLVER_SUSPECT);
}

static void check_done(struct probe *probe, enum probe_outcome outcome, struct bytes reply)
{
    struct health *health = probe->context;
    if (outcome == PROBE_UNSENT)
        return;
    bool replied = outcome != PROBE_UNREACHABLE;
    bool noerror = replied && (load16(reply.data + 2) & FLAG_RCODE) == RCODE_NOERROR;
    if (replied)
        health->round_trip = health->loop->now - health->sent;
    health->resolver->refuses_checks = outcome == PROBE_BARE_ERROR;
    health->has_answer = noerror && response_is_answer(reply);
    conclude_check(health, replied ? noerror || !health->needs_answer : replies_to_others(health));
}

static void start_check(struct health *health, const struct settings *settings)
{
    health->sent = health->loop->now;
    probe_start(&health->check, CHECK_QUESTION, (uint16_t)settings->edns_size, false,
                health->proxied);
}

static bool is_check_wanted(struct resolver *resolver)
{
    bool wanted = false;
    for (unsigned i = 0; i < resolver->thread_count; i++)
        if (resolver->stats[i].wants_check)
            wanted = atomic_exchange(&resolver->stats[i].wants_check, false);
    return wanted;
}

static void run_checks(struct health *health, const struct settings *settings)
{
    uint64_t interval = settings->health_interval * SECOND;
    struct resolver *resolver = health->resolver;
    uint64_t age = health->loop->now - health->sent;
    if (!probe_is_under_way(&health->check)) {
        bool early = resolver->state != RESOLVER_DOWN && age >= LEAST_GAP &&
                     (is_check_wanted(resolver) || (health->failures > 0 && age >= CHECK_PATIENCE));
        if (early || age >= (resolver->state >= RESOLVER_SUSPECT ? SECOND : interval))
            start_check(health, settings);
    } else if (age >= CHECK_LIFETIME) {
        probe_cancel(&health->check);
        health->has_answer = false;
        conclude_check(health, replies_to_others(health));
    } else if (age >= MAX(CHECK_PATIENCE, 3 * health->round_trip) &&
               resolver->state < RESOLVER_SUSPECT && !replies_to_others(health)) {
        change(health, RESOLVER_SUSPECT);
    }
}

/* A zone's owner can make any resolver look bad, so at most half are ever set aside. */
static bool may_set_another_aside(const struct roster *roster)
{
    size_t unfit = 1;
    for (size_t i = 0; i < roster->count; i++)
        unfit += roster->resolvers[i]->state != RESOLVER_UP;
    return 2 * unfit <= roster->count;
}

static void weigh_faults(struct health *health, const struct roster *roster)
{
    uint64_t now = health->loop->now;
    if (health->resolver->state == RESOLVER_FAULTY && now >= health->quarantine_end)
        change(health, RESOLVER_UP);
    if (now - health->window_start < FAULT_WINDOW)
        return;
    struct resolver_totals totals = resolver_totals(health->resolver);
    uint64_t faults = totals.faults - health->at_window_start.faults;
    uint64_t replies = totals.replies - health->at_window_start.replies;
    health->window_start = now;
    health->at_window_start = totals;
    if (health->resolver->state == RESOLVER_UP && faults >= LEAST_FAULTS &&
        FAULT_SHARE * faults >= replies && may_set_another_aside(roster)) {
        health->quarantine_end = now + QUARANTINE;
        change(health, RESOLVER_FAULTY);
    }
}

/* One that fails its checks is on its way down already. */
static void run_deep_check(const struct roster *roster, unsigned place,
                           const struct settings *settings)
{
    struct health *health = roster->resolvers[place]->health;
    if (health->failures > 0) {
        deep_check_suspend(&health->deep_check);
        return;
    }
    deep_check_tick(&health->deep_check, roster, place, settings, health->has_answer);
    if (health->deep_check.failed)
        change(health, RESOLVER_DOWN);
}

/* The operator may change the port range or the file limit at any time. */
static void follow_socket_limits(const struct resolver *any)
{
    static uint64_t next;
    if (any->health->loop->now >= next) {
        next = any->health->loop->now + SECOND;
        sockets_divide(any->thread_count);
    }
}

/* A check in the other form will get no reply. */
static void follow_header(struct health *health, bool proxied)
{
    if (health->proxied != proxied)
        probe_cancel(&health->check);
    health->proxied = proxied;
}

void health_tick(const struct roster *roster, const struct settings *settings)
{
    if (roster->count > 0)
        follow_socket_limits(roster->resolvers[0]);
    for (size_t i = 0; i < roster->count; i++) {
        struct health *health = roster->resolvers[i]->health;
        health->needs_answer = settings->health_check == HEALTH_NOERROR;
        follow_header(health, (settings->plan.proxied & resolver_bit((unsigned)i)) != 0);
        run_checks(health, settings);
        run_deep_check(roster, (unsigned)i, settings);
        weigh_faults(health, roster);
    }
}

void health_set_drained(struct resolver *resolver, bool drained)
{
    if (resolver->drained && !drained)
        resolver->returned = resolver->health->loop->now;
    resolver->drained = drained;
}

struct resolver *roster_find(const struct roster *roster, const struct address *address)
{
    for (size_t i = 0; i < roster->count; i++)
        if (address_equal(&roster->resolvers[i]->address, address))
            return roster->resolvers[i];
    return NULL;
}

static struct resolver *enrol(const struct address *address, unsigned threads, struct loop *loop)
{
    struct resolver *resolver = resolver_new(address, threads);
    struct health *health = resolver ? malloc(sizeof *health) : NULL;
    if (!health) {
        free(resolver);
        return NULL;
    }
    *health = (struct health){loop, resolver, .has_answer = true, .sent = loop->now};
    probe_init(&health->check, loop, &resolver->address, check_done, health);
    deep_check_init(&health->deep_check, loop, resolver);
    resolver->health = health;
    return resolver;
}

bool roster_build(struct roster *fresh, const struct roster *old, const struct settings *settings,
                  unsigned threads, struct loop *loop)
{
    sockets_divide(threads);
    for (fresh->count = 0; fresh->count < settings->upstream.count; fresh->count++) {
        const struct address *address = &settings->upstream.items[fresh->count];
        fresh->resolvers[fresh->count] = roster_find(old, address) ?: enrol(address, threads, loop);
        if (!fresh->resolvers[fresh->count]) {
            roster_release(fresh, old);
            return false;
        }
    }
    return true;
}

void roster_release(struct roster *roster, const struct roster *kept)
{
    while (roster->count > 0) {
        struct resolver *resolver = roster->resolvers[--roster->count];
        if (roster_find(kept, &resolver->address))
            continue;
        // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): no resolver is in a roster twice
        probe_cancel(&resolver->health->check);
        deep_check_suspend(&resolver->health->deep_check);
        free(resolver->health);
        free(resolver);
    }
}
