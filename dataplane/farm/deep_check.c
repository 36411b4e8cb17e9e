#include "dataplane/farm/deep_check.h"

#include <stdio.h>

#include "dataplane/base/random.h"
#include "dataplane/farm/edns_fallback.h"

/* With a second for the check that raises the doubt, and one round's wait before the first, the
 * verdict takes seven seconds. */
#define ROUND (1500 * MILLISECOND)

enum {
    ROUNDS_TO_FAIL = 3,
    FAILURES_TO_DOUBT = 2,
};

struct round {
    struct deep_check *check;
    const struct settings *settings;
    unsigned place;
    unsigned asked, limit;
};

void deep_check_suspend(struct deep_check *check)
{
    for (size_t i = 0; i < DEEP_CHECK_PROBES; i++)
        probe_cancel(&check->probes[i]);
    check->in_round = false;
    check->next_round = 0;
}

static void clear(struct deep_check *check)
{
    struct resolver_totals totals = resolver_totals(check->resolver);
    deep_check_suspend(check);
    check->answered = totals.answered;
    check->unanswered = totals.unanswered;
    check->failed_rounds = 0;
    check->failed = false;
}

static void probe_done(struct probe *probe, enum probe_outcome outcome, struct bytes reply)
{
    struct deep_check *check = probe->context;
    if (outcome == PROBE_UNSENT)
        check->in_round = false;
    if (outcome == PROBE_REPLY && response_is_answer(reply)) {
        check->proven = probe->question;
        clear(check);
    }
}

void deep_check_init(struct deep_check *check, struct loop *loop, struct resolver *resolver)
{
    *check = (struct deep_check){.loop = loop, .resolver = resolver};
    for (size_t i = 0; i < DEEP_CHECK_PROBES; i++)
        probe_init(&check->probes[i], loop, &resolver->address, probe_done, check);
}

/* A resolver is asked only what belongs to one of its pools. */
static void ask(struct round *round, struct question question)
{
    const struct settings *settings = round->settings;
    if (round->asked < round->limit &&
        (plan_pool_for(&settings->plan, question)->members & resolver_bit(round->place)))
        probe_start(&round->check->probes[round->asked++], question, (uint16_t)settings->edns_size,
                    edns_fallback_is_allowed(&settings->policy, question),
                    (settings->plan.proxied & resolver_bit(round->place)) != 0);
}

static void ask_kept(struct round *round, const struct kept_question *kept)
{
    if (kept->type)
        ask(round, (struct question){name_of(&kept->name), kept->type});
}

/* No cache holds this one. A resolver that reaches the root says NXDOMAIN. */
static void ask_random_name(struct round *round)
{
    char wire[NAME_MAX_SIZE];
    wire[0] = (char)snprintf(wire + 1, sizeof wire - 1, "sigward-check-%04x%04x", random_u16(),
                             random_u16());
    ask(round, (struct question){name_over((const uint8_t *)wire), TYPE_SOA});
}

/* A backup has had no questions of its own. */
static void ask_what_a_peer_answered(struct round *round, const struct roster *roster)
{
    unsigned before = round->asked;
    for (size_t i = 0; i < roster->count && round->asked == before && before < round->limit; i++) {
        const struct resolver *peer = roster->resolvers[round->check->next_peer++ % roster->count];
        if (peer != round->check->resolver)
            ask_kept(round, &peer->sample);
    }
}

/* The zones that the operator has named, from where the last round stopped. A resolver that is cut
 * off still answers for its local zones, and holds the root's SOA for long; so that is asked only
 * if nothing better is known. */
static void ask_named_zones(struct round *round)
{
    const struct farm_plan *plan = &round->settings->plan;
    const struct trust_policy *policy = &round->settings->policy;
    size_t total = plan->suffix_count + policy->anchor_count;
    for (size_t left = total; left > 0 && round->asked < round->limit; left--) {
        size_t i = round->check->next_zone++ % total;
        if (i >= policy->anchor_count)
            ask(round, (struct question){name_of(&plan->suffixes[i - policy->anchor_count].name),
                                         TYPE_SOA});
        else if (policy->anchors[i].kind != ANCHOR_LOCAL_ZONE &&
                 (policy->anchors[i].name.labels > 0 || !round->check->resolver->sample.type))
            ask(round, (struct question){policy->anchors[i].name, TYPE_SOA});
    }
}

/* The first round asks one question, which is all that a healthy resolver costs. */
static void start_round(struct deep_check *check, const struct roster *roster, unsigned place,
                        const struct settings *settings)
{
    struct round round = {check, settings, place,
                          .limit = check->failed_rounds ? DEEP_CHECK_PROBES : 1};
    deep_check_suspend(check);
    check->next_round = check->loop->now + ROUND;
    check->in_round = true;
    ask_kept(&round, &check->proven);
    ask_random_name(&round);
    ask_kept(&round, &check->resolver->sample);
    ask_what_a_peer_answered(&round, roster);
    ask_named_zones(&round);
}

static void collect_sample(struct resolver *resolver)
{
    for (unsigned i = 0; i < resolver->thread_count; i++) {
        struct resolver_stats *stats = &resolver->stats[i];
        if (stats->has_sample) {
            resolver->sample = stats->sample;
            stats->has_sample = false;
        }
    }
}

void deep_check_tick(struct deep_check *check, const struct roster *roster, unsigned place,
                     const struct settings *settings, bool answers_checks)
{
    struct resolver_totals totals = resolver_totals(check->resolver);
    uint64_t now = check->loop->now;
    collect_sample(check->resolver);
    if (totals.answered != check->answered) {
        clear(check);
    } else if (!check->next_round) {
        if (check->failed_rounds > 0)
            check->next_round = now;
        else if (!answers_checks || totals.unanswered - check->unanswered >= FAILURES_TO_DOUBT)
            check->next_round = now + ROUND;
    } else if (now >= check->next_round) {
        if (check->in_round && !check->failed)
            check->failed = ++check->failed_rounds >= ROUNDS_TO_FAIL;
        start_round(check, roster, place, settings);
    }
}
