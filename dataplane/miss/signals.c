#include "dataplane/miss/signals.h"

#include <stdio.h>

#include "dataplane/miss/store.h"
#include "validator/base/util.h"

enum {
    REPEAT_INTERVAL = 3600, /* seconds before the same signal goes again */
    TAG_TEXT_SIZE = sizeof "-0000" - 1,
};

/* Puts a label before the name. False if that makes it too long. */
static bool prepend(struct name_buf *name, const char *label)
{
    size_t size = strlen(label);
    if (name->size + 1 + size > NAME_MAX_SIZE)
        return false;
    memmove(name->wire + 1 + size, name->wire, name->size);
    name->wire[0] = (uint8_t)size;
    memcpy(name->wire + 1, label, size);
    name->size += (uint8_t)(1 + size);
    name->labels++;
    return true;
}

static bool prepend_number(struct name_buf *name, unsigned number)
{
    char label[sizeof "4294967295"];
    snprintf(label, sizeof label, "%u", number);
    return prepend(name, label);
}

/* The least of the anchor's key tags that is above `last`, or INT32_MAX. */
static int32_t next_tag(const struct anchor *anchor, int32_t last)
{
    int32_t next = INT32_MAX;
    for (const struct rdata *ds = anchor->ds.first; ds; ds = ds->next)
        if (ds_of(ds).key_tag > last)
            next = MIN(next, ds_of(ds).key_tag);
    for (const struct rdata *key = anchor->dnskeys.first; key; key = key->next)
        if (dnskey_tag(key) > last)
            next = MIN(next, dnskey_tag(key));
    return next;
}

bool key_tag_signal_name(const struct anchor *anchor, struct name_buf *name)
{
    char label[LABEL_MAX_SIZE + 1] = "_ta";
    size_t size = strlen(label);
    for (int32_t tag = next_tag(anchor, -1); tag != INT32_MAX; tag = next_tag(anchor, tag)) {
        if (size + TAG_TEXT_SIZE > LABEL_MAX_SIZE)
            return false;
        size += (size_t)snprintf(label + size, sizeof label - size, "-%04x", (uint16_t)tag);
    }
    name_store(name, anchor->name);
    return size > strlen("_ta") && prepend(name, label);
}

/* RFC 9567 6.1.1. A report's own name gets none, or two validators could report to each other. */
bool error_report_name(struct question failed, enum ede error, struct name agent,
                       struct name_buf *name)
{
    struct name_buf suffix;
    name_store(&suffix, agent);
    return !(failed.name.wire[0] == 3 && memcmp(failed.name.wire + 1, "_er", 3) == 0) &&
           prepend(&suffix, "_er") && prepend_number(&suffix, (unsigned)error) &&
           name_rebase(name, failed.name, NAME_ROOT, name_of(&suffix)) &&
           prepend_number(name, failed.type) && prepend(name, "_er");
}

static void ignore_reply(struct probe *probe, enum probe_outcome outcome, struct bytes reply)
{
    (void)probe;
    (void)outcome;
    (void)reply;
}

static void rested(struct timer *timer)
{
    probe_cancel(&CONTAINER_OF(timer, struct signal_slot, rest)->probe);
}

/* Returns whether it was sent. The probe reads the resolver's address only here. */
static bool send_signal(struct signals *signals, struct signal_slot slots[SIGNALS_PER_SECOND],
                        struct question question)
{
    struct worker_context *context = signals->context;
    const struct settings *settings = context->settings;
    struct signal_slot *slot = slots;
    while (slot < slots + SIGNALS_PER_SECOND && slot->rest.tick)
        slot++;
    if (slot == slots + SIGNALS_PER_SECOND || farm_is_down(signals->farm, question) ||
        !store_allows_signal(context, question, REPEAT_INTERVAL))
        return false;
    struct balancer *balancer = &signals->farm->balancer;
    resolver_set serving =
        balancer_in_service(balancer, plan_pool_for(&settings->plan, question)->members);
    unsigned resolver = balancer_choose(balancer, BALANCE_HASH, balancer_fittest(balancer, serving),
                                        question.name, context->loop.now);
    slot->probe.resolver = farm_address(signals->farm, resolver);
    probe_start(&slot->probe, question, (uint16_t)settings->edns_size, false,
                (settings->plan.proxied & resolver_bit(resolver)) != 0);
    timer_set(&context->loop, &slot->rest, SECOND);
    return probe_is_under_way(&slot->probe);
}

void signal_key_tags(struct signals *signals, struct name zone)
{
    const struct settings *settings = signals->context->settings;
    const struct anchor *anchor = trust_policy_anchor_at(&settings->policy, zone);
    struct name_buf name;
    if (settings->plan.signals_key_tags && anchor && anchor->kind == ANCHOR_TRUSTED &&
        key_tag_signal_name(anchor, &name) &&
        send_signal(signals, signals->key_tags, (struct question){name_of(&name), TYPE_NULL}))
        count(&signals->context->loop.counters.key_tag_signals);
}

void signal_error(struct signals *signals, struct question failed, enum ede error,
                  struct name agent)
{
    struct name_buf name;
    if (signals->context->settings->plan.reports_errors &&
        error_report_name(failed, error, agent, &name) &&
        send_signal(signals, signals->reports, (struct question){name_of(&name), TYPE_TXT}))
        count(&signals->context->loop.counters.error_reports);
}

static void open_slot(struct signal_slot *slot, struct loop *loop)
{
    probe_init(&slot->probe, loop, NULL, ignore_reply, NULL);
    slot->rest.expired = rested;
}

static void close_slot(struct signal_slot *slot)
{
    timer_cancel(slot->probe.loop, &slot->rest);
    probe_cancel(&slot->probe);
}

void signals_init(struct signals *signals, struct worker_context *context, struct farm *farm)
{
    signals->context = context;
    signals->farm = farm;
    for (size_t i = 0; i < SIGNALS_PER_SECOND; i++) {
        open_slot(&signals->key_tags[i], &context->loop);
        open_slot(&signals->reports[i], &context->loop);
    }
}

void signals_close(struct signals *signals)
{
    for (size_t i = 0; signals->context && i < SIGNALS_PER_SECOND; i++) {
        close_slot(&signals->key_tags[i]);
        close_slot(&signals->reports[i]);
    }
}
