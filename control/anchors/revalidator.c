#include "control/anchors/revalidator.h"

#include <stdio.h>

#include "control/anchors/tracker.h"
#include "dataplane/cache/key_history.h"
#include "validator/base/util.h"
#include "validator/response/message.h"

/* These limit the traffic, so they are in real time, however fast the validation clock is. */
#define QUIET_START (30 * SECOND) /* for static anchors */
#define SAMPLE_INTERVAL (2 * SECOND)
#define SHORTEST_GAP (50 * MILLISECOND)
#define ALARMED_GAP (5 * SECOND)
#define GAP_PER_ZONE SECOND

enum {
    NEGATIVE_INTERVAL = 60,
};

/* A zone's keys and SOA may be sound while the records that people ask for are not. */
static const struct {
    const char *prefix;
    uint16_t type;
} negative_questions[] = {
    {"", TYPE_SOA}, {"", TYPE_A},     {"", TYPE_AAAA},     {"", TYPE_MX},
    {"", TYPE_TXT}, {"www.", TYPE_A}, {"www.", TYPE_AAAA},
};

static struct revalidation *free_slot(struct revalidation slots[REVALIDATIONS_AT_ONCE])
{
    for (size_t i = 0; i < REVALIDATIONS_AT_ONCE; i++)
        if (!slots[i].revalidator)
            return &slots[i];
    return NULL;
}

static bool is_under_way(const struct revalidation slots[REVALIDATIONS_AT_ONCE],
                         const struct name_buf *name)
{
    for (size_t i = 0; i < REVALIDATIONS_AT_ONCE; i++)
        if (slots[i].revalidator && name_equal(name_of(&slots[i].name), name_of(name)))
            return true;
    return false;
}

/* Every response counts, even one that the validator rejects: it may revoke the last key. */
static void keys_fetched(void *context, struct question question, const struct address *resolver,
                         enum reason reason, struct bytes response)
{
    (void)resolver;
    struct revalidation *revalidation = context;
    struct revalidator *revalidator = revalidation->revalidator;
    struct trust_point *point = anchor_set_point(revalidator->set, name_of(&revalidation->name));
    if (reason || question.type != TYPE_DNSKEY || !point || !point->tracked)
        return;
    struct arena arena = {0};
    struct message message;
    const struct rrset *dnskeys =
        message_parse(&message, &arena, response.data, response.size) == REASON_NONE
            ? message_find(&message, SECTION_ANSWER, name_of(&point->zone), TYPE_DNSKEY)
            : NULL;
    if (dnskeys) {
        const struct workers *workers = revalidator->stub->workers;
        /* The set that revokes a key may vouch for what the cache holds under it. */
        key_history_note_set(dataplane_caches(workers->dataplane)->key_history, question.name,
                             (struct bytes){0}, response, (uint32_t)workers_time(workers),
                             (uint32_t)(revalidator->loop->now / SECOND));
        revalidator->changed |=
            tracker_observe(point, dnskeys, revalidator->rules, workers_time(workers));
    }
    arena_free(&arena);
}

static void note_verdict(struct trust_point *point, enum reason reason, uint64_t now)
{
    if (reason == REASON_NO_ANCHOR) /* the validator has looked above it */
        reason = REASON_ZONE_GONE;
    bool failed = reason_security(reason) == SECURITY_BOGUS;
    if (!failed && reason != REASON_SECURE)
        return; /* no word from the zone, which says nothing about the anchor */
    char zone[NAME_TEXT_SIZE];
    name_to_text(name_of(&point->zone), zone);
    if (failed && !point->failure)
        log_line("warning: the trust anchor of %s does not validate its keys: %s; "
                 "check the anchor, the clock and the resolvers",
                 zone, reason_table[reason].sentence);
    else if (!failed && point->failure)
        log_line("the trust anchor of %s validates again", zone);
    point->failure = failed ? reason : REASON_NONE;
    point->checked = now;
}

static void point_checked(void *context, const struct validation *validation)
{
    struct revalidation *revalidation = context;
    struct trust_point *point =
        anchor_set_point(revalidation->revalidator->set, name_of(&revalidation->name));
    if (point)
        note_verdict(point, validation_answer(validation)->verdict.reason,
                     workers_time(revalidation->revalidator->stub->workers));
    *revalidation = (struct revalidation){0};
}

static bool point_is_due(const struct revalidator *revalidator, const struct trust_point *point,
                         uint64_t now)
{
    uint64_t real_now = revalidator->loop->now;
    uint64_t waited = point->last_probe ? real_now - point->last_probe : UINT64_MAX;
    if (waited < SHORTEST_GAP)
        return false;
    if ((point->failure || revalidator->bogus_seen > point->last_probe) &&
        waited >= MAX(ALARMED_GAP, revalidator->set->point_count * GAP_PER_ZONE))
        return true;
    bool clock_went_back = point->next_check > now + HOLD_DOWN;
    return (now >= point->next_check || clock_went_back) &&
           (point->tracked || real_now - revalidator->started >= QUIET_START);
}

static void check_point(struct revalidator *revalidator, struct revalidation *revalidation,
                        struct trust_point *point, uint64_t now)
{
    static const struct stub_query_hooks hooks = {.fetched = keys_fetched, .done = point_checked};
    *revalidation = (struct revalidation){.revalidator = revalidator, .name = point->zone};
    struct trust_policy trust_policy;
    trust_policy_start(&trust_policy, revalidator->rules);
    if (point_enter(point, &trust_policy))
        revalidation->query = stub_query_start(
            revalidator->stub, &trust_policy,
            (struct question){name_of(&revalidation->name), TYPE_DNSKEY}, &hooks, revalidation);
    trust_policy_free(&trust_policy);
    if (!revalidation->query) {
        revalidation->revalidator = NULL;
        return;
    }
    point->last_probe = revalidator->loop->now;
    point->next_check = now + point->retry_interval; /* unless the tracker sees a good set */
}

static void check_points(struct revalidator *revalidator, uint64_t now)
{
    struct anchor_set *set = revalidator->set;
    struct revalidation *slot;
    for (size_t i = 0; i < set->point_count && (slot = free_slot(revalidator->of_points)); i++) {
        struct trust_point *point = &set->points[revalidator->next_point++ % set->point_count];
        if (point_is_due(revalidator, point, now) && point_in_force(point) &&
            !is_under_way(revalidator->of_points, &point->zone))
            check_point(revalidator, slot, point, now);
    }
}

/* Insecure will do: taking the DS away is one way to mend a zone. */
static void negative_answered(void *context, const struct validation *validation)
{
    struct revalidation *revalidation = context;
    struct revalidator *revalidator = revalidation->revalidator;
    struct negative_anchor *negative =
        anchor_set_negative(revalidator->set, name_of(&revalidation->name));
    enum reason reason = validation_answer(validation)->verdict.reason;
    revalidation->query = NULL;
    revalidation->step++;
    if (!reason_is_failure(reason) && !reason_is_block(reason) && reason != REASON_NO_ANCHOR)
        return;
    if (negative && reason_security(reason) == SECURITY_BOGUS && !negative->seen_bogus)
        revalidator->changed = negative->seen_bogus = true;
    revalidation->revalidator = NULL;
}

static void lift(struct revalidator *revalidator, struct name name)
{
    struct negative_anchor *negative = anchor_set_negative(revalidator->set, name);
    if (!negative || !negative->seen_bogus || negative->forced)
        return;
    char text[NAME_TEXT_SIZE];
    log_line("negative trust anchor %s is lifted, as the name validates again",
             name_to_text(name, text));
    anchor_set_drop_negative(revalidator->set, negative);
    revalidator->changed = true;
}

/* False if none is left. */
static bool find_question(struct revalidation *revalidation)
{
    for (; revalidation->step < COUNT_OF(negative_questions); revalidation->step++) {
        char text[sizeof "www." + NAME_TEXT_SIZE];
        name_to_text(name_of(&revalidation->name),
                     stpcpy(text, negative_questions[revalidation->step].prefix));
        if (name_from_text(&revalidation->asked, text))
            return true;
    }
    return false;
}

static void ask_next(struct revalidator *revalidator, struct revalidation *revalidation)
{
    static const struct stub_query_hooks hooks = {.done = negative_answered};
    if (!find_question(revalidation)) {
        lift(revalidator, name_of(&revalidation->name));
        revalidation->revalidator = NULL;
        return;
    }
    struct trust_policy trust_policy;
    struct question question = {name_of(&revalidation->asked),
                                negative_questions[revalidation->step].type};
    if (anchor_set_to_trust_policy(revalidator->set, revalidator->rules, false, &trust_policy))
        revalidation->query =
            stub_query_start(revalidator->stub, &trust_policy, question, &hooks, revalidation);
    trust_policy_free(&trust_policy);
}

static void check_negatives(struct revalidator *revalidator, uint64_t now)
{
    struct anchor_set *set = revalidator->set;
    struct revalidation *slot;
    for (size_t i = 0; i < set->negative_count && (slot = free_slot(revalidator->of_negatives));
         i++) {
        struct negative_anchor *negative =
            &set->negatives[revalidator->next_negative++ % set->negative_count];
        bool waits = now < negative->next_check && negative->next_check <= now + NEGATIVE_INTERVAL;
        if (negative->forced || waits || is_under_way(revalidator->of_negatives, &negative->name))
            continue;
        negative->next_check = now + NEGATIVE_INTERVAL;
        *slot = (struct revalidation){.revalidator = revalidator, .name = negative->name};
    }
    for (size_t i = 0; i < REVALIDATIONS_AT_ONCE; i++)
        if (revalidator->of_negatives[i].revalidator && !revalidator->of_negatives[i].query)
            ask_next(revalidator, &revalidator->of_negatives[i]);
}

static void sample_answers(struct revalidator *revalidator)
{
    const struct workers *workers = revalidator->stub->workers;
    if (revalidator->loop->now - revalidator->sampled < SAMPLE_INTERVAL)
        return;
    uint64_t bogus = workers_counter(workers, offsetof(struct counters, answers_bogus)) +
                     workers_counter(workers, offsetof(struct counters, answers_unenforced));
    revalidator->sampled = revalidator->loop->now;
    if (bogus != revalidator->bogus_answers)
        revalidator->bogus_seen = revalidator->loop->now;
    revalidator->bogus_answers = bogus;
}

void revalidator_init(struct revalidator *revalidator, const struct loop *loop, struct stub *stub,
                      struct anchor_set *set, const struct trust_policy *rules)
{
    *revalidator = (struct revalidator){loop, stub, set, rules, .started = loop->now, loop->now};
}

void revalidator_tick(struct revalidator *revalidator)
{
    uint64_t now = workers_time(revalidator->stub->workers);
    sample_answers(revalidator);
    check_points(revalidator, now);
    check_negatives(revalidator, now);
}

static void cancel(struct revalidation *revalidation)
{
    if (revalidation->query)
        stub_query_cancel(revalidation->query);
    *revalidation = (struct revalidation){0};
}

void revalidator_cancel(struct revalidator *revalidator)
{
    for (size_t i = 0; i < REVALIDATIONS_AT_ONCE; i++) {
        struct revalidation *revalidation = &revalidator->of_points[i];
        struct trust_point *point =
            revalidation->revalidator
                ? anchor_set_point(revalidator->set, name_of(&revalidation->name))
                : NULL;
        if (point)
            point->next_check = 0;
        cancel(revalidation);

        revalidation = &revalidator->of_negatives[i];
        struct negative_anchor *negative =
            revalidation->revalidator
                ? anchor_set_negative(revalidator->set, name_of(&revalidation->name))
                : NULL;
        if (negative)
            negative->next_check = 0;
        cancel(revalidation);
    }
}
