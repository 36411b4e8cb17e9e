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

static const struct trust_policy *rules_of(const struct checks *checks)
{
    return &checks->daemon->config->settings.policy;
}

static struct check *free_slot(struct check slots[CHECKS_AT_ONCE])
{
    for (size_t i = 0; i < CHECKS_AT_ONCE; i++)
        if (!slots[i].checks)
            return &slots[i];
    return NULL;
}

static bool is_under_way(const struct check slots[CHECKS_AT_ONCE], const struct name_buf *name)
{
    for (size_t i = 0; i < CHECKS_AT_ONCE; i++)
        if (slots[i].checks && name_equal(name_of(&slots[i].name), name_of(name)))
            return true;
    return false;
}

/* Every response counts, even one that the validator rejects: it may revoke the last key. */
static void keys_fetched(void *context, struct question question, const struct address *resolver,
                         enum reason reason, struct bytes response)
{
    (void)resolver;
    struct check *check = context;
    struct checks *checks = check->checks;
    struct trust_point *point = book_point(checks->book, name_of(&check->name));
    if (reason || question.type != TYPE_DNSKEY || !point || !point->tracked)
        return;
    struct arena arena = {0};
    struct message message;
    const struct rrset *set =
        message_parse(&message, &arena, response.data, response.size) == REASON_NONE
            ? message_find(&message, SECTION_ANSWER, name_of(&point->zone), TYPE_DNSKEY)
            : NULL;
    if (set) {
        struct daemon *daemon = checks->daemon;
        /* The set that revokes a key may vouch for what the cache holds under it. */
        key_history_note_set(dataplane_caches(daemon->dataplane)->key_history, question.name,
                             (struct bytes){0}, response, (uint32_t)daemon_time(daemon),
                             (uint32_t)(daemon->loop.now / SECOND));
        checks->changed |= tracker_observe(point, set, rules_of(checks), daemon_time(daemon));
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
    struct check *check = context;
    struct trust_point *point = book_point(check->checks->book, name_of(&check->name));
    if (point)
        note_verdict(point, validation_answer(validation)->verdict.reason,
                     daemon_time(check->checks->daemon));
    *check = (struct check){0};
}

static bool point_is_due(const struct checks *checks, const struct trust_point *point, uint64_t now)
{
    uint64_t real_now = checks->daemon->loop.now;
    uint64_t waited = point->last_probe ? real_now - point->last_probe : UINT64_MAX;
    if (waited < SHORTEST_GAP)
        return false;
    if ((point->failure || checks->bogus_seen > point->last_probe) &&
        waited >= MAX(ALARMED_GAP, checks->book->point_count * GAP_PER_ZONE))
        return true;
    bool clock_went_back = point->next_check > now + HOLD_DOWN;
    return (now >= point->next_check || clock_went_back) &&
           (point->tracked || real_now - checks->started >= QUIET_START);
}

static void check_point(struct checks *checks, struct check *check, struct trust_point *point,
                        uint64_t now)
{
    static const struct inquiry_hooks hooks = {.fetched = keys_fetched, .done = point_checked};
    *check = (struct check){.checks = checks, .name = point->zone};
    struct trust_policy policy;
    trust_policy_start(&policy, rules_of(checks));
    if (point_enter(point, &policy))
        check->inquiry =
            inquiry_start(&checks->daemon->inquirer, &policy,
                          (struct question){name_of(&check->name), TYPE_DNSKEY}, &hooks, check);
    trust_policy_free(&policy);
    if (!check->inquiry) {
        check->checks = NULL;
        return;
    }
    point->last_probe = checks->daemon->loop.now;
    point->next_check = now + point->retry_interval; /* unless the tracker sees a good set */
}

static void check_points(struct checks *checks, uint64_t now)
{
    struct book *book = checks->book;
    struct check *slot;
    for (size_t i = 0; i < book->point_count && (slot = free_slot(checks->of_points)); i++) {
        struct trust_point *point = &book->points[checks->next_point++ % book->point_count];
        if (point_is_due(checks, point, now) && point_in_force(point) &&
            !is_under_way(checks->of_points, &point->zone))
            check_point(checks, slot, point, now);
    }
}

/* Insecure will do: taking the DS away is one way to mend a zone. */
static void negative_answered(void *context, const struct validation *validation)
{
    struct check *check = context;
    struct checks *checks = check->checks;
    struct negative_anchor *negative = book_negative(checks->book, name_of(&check->name));
    enum reason reason = validation_answer(validation)->verdict.reason;
    check->inquiry = NULL;
    check->step++;
    if (!reason_is_failure(reason) && !reason_is_block(reason) && reason != REASON_NO_ANCHOR)
        return;
    if (negative && reason_security(reason) == SECURITY_BOGUS && !negative->seen_bogus)
        checks->changed = negative->seen_bogus = true;
    check->checks = NULL;
}

static void lift(struct checks *checks, struct name name)
{
    struct negative_anchor *negative = book_negative(checks->book, name);
    if (!negative || !negative->seen_bogus || negative->forced)
        return;
    char text[NAME_TEXT_SIZE];
    log_line("negative trust anchor %s is lifted, as the name validates again",
             name_to_text(name, text));
    book_drop_negative(checks->book, negative);
    checks->changed = true;
}

/* False if none is left. */
static bool find_question(struct check *check)
{
    for (; check->step < COUNT_OF(negative_questions); check->step++) {
        char text[sizeof "www." + NAME_TEXT_SIZE];
        name_to_text(name_of(&check->name), stpcpy(text, negative_questions[check->step].prefix));
        if (name_from_text(&check->asked, text))
            return true;
    }
    return false;
}

static void ask_next(struct checks *checks, struct check *check)
{
    static const struct inquiry_hooks hooks = {.done = negative_answered};
    if (!find_question(check)) {
        lift(checks, name_of(&check->name));
        check->checks = NULL;
        return;
    }
    struct trust_policy policy;
    struct question question = {name_of(&check->asked), negative_questions[check->step].type};
    if (book_policy(checks->book, rules_of(checks), false, &policy))
        check->inquiry = inquiry_start(&checks->daemon->inquirer, &policy, question, &hooks, check);
    trust_policy_free(&policy);
}

static void check_negatives(struct checks *checks, uint64_t now)
{
    struct book *book = checks->book;
    struct check *slot;
    for (size_t i = 0; i < book->negative_count && (slot = free_slot(checks->of_negatives)); i++) {
        struct negative_anchor *negative =
            &book->negatives[checks->next_negative++ % book->negative_count];
        bool waits = now < negative->next_check && negative->next_check <= now + NEGATIVE_INTERVAL;
        if (negative->forced || waits || is_under_way(checks->of_negatives, &negative->name))
            continue;
        negative->next_check = now + NEGATIVE_INTERVAL;
        *slot = (struct check){.checks = checks, .name = negative->name};
    }
    for (size_t i = 0; i < CHECKS_AT_ONCE; i++)
        if (checks->of_negatives[i].checks && !checks->of_negatives[i].inquiry)
            ask_next(checks, &checks->of_negatives[i]);
}

static void sample_answers(struct checks *checks)
{
    const struct daemon *daemon = checks->daemon;
    if (daemon->loop.now - checks->sampled < SAMPLE_INTERVAL)
        return;
    uint64_t bogus = daemon_counter(daemon, offsetof(struct counters, answers_bogus)) +
                     daemon_counter(daemon, offsetof(struct counters, answers_unenforced));
    checks->sampled = daemon->loop.now;
    if (bogus != checks->bogus_answers)
        checks->bogus_seen = daemon->loop.now;
    checks->bogus_answers = bogus;
}

void checks_init(struct checks *checks, struct daemon *daemon, struct book *book)
{
    *checks = (struct checks){daemon, book, .started = daemon->loop.now, daemon->loop.now};
}

void checks_tick(struct checks *checks)
{
    uint64_t now = daemon_time(checks->daemon);
    sample_answers(checks);
    check_points(checks, now);
    check_negatives(checks, now);
}

static void cancel(struct check *check)
{
    if (check->inquiry)
        inquiry_cancel(check->inquiry);
    *check = (struct check){0};
}

void checks_cancel(struct checks *checks)
{
    for (size_t i = 0; i < CHECKS_AT_ONCE; i++) {
        struct check *check = &checks->of_points[i];
        struct trust_point *point =
            check->checks ? book_point(checks->book, name_of(&check->name)) : NULL;
        if (point)
            point->next_check = 0;
        cancel(check);

        check = &checks->of_negatives[i];
        struct negative_anchor *negative =
            check->checks ? book_negative(checks->book, name_of(&check->name)) : NULL;
        if (negative)
            negative->next_check = 0;
        cancel(check);
    }
}
