#include "control/cache/show.h"

#include "control/json/to_json.h"
#include "control/json/to_text.h"
#include "control/socket/call.h"
#include "dataplane/cache/failures.h"
#include "validator/base/util.h"
#include "validator/wire/header.h"

enum {
    MAX_TYPES_SHOWN = 32,    /* of answers, and again of failures */
    MAX_VARIANTS_SHOWN = 64, /* the same, of those for one group or subnet */
    MAX_RECORDS_SHOWN = 32,  /* of each answer, and keys of the link */
};

/* The caches, while this thread's reader is online. */
struct visit {
    const struct settings *settings;
    const struct caches *caches;
    struct reader *reader;
    uint64_t clock, time;
    uint32_t now;
};

static struct visit enter(const struct workers *workers)
{
    struct visit visit = {workers->settings, dataplane_caches(workers->dataplane),
                          dataplane_reader(workers->dataplane), clock_now(), workers_time(workers)};
    visit.now = (uint32_t)(visit.clock / SECOND);
    reader_online(visit.reader);
    return visit;
}

static void leave(const struct visit *visit)
{
    reader_offline(visit->reader);
}

static void add_records(json_t *answer, const struct visit *visit, const struct answer_item *item)
{
    CLEANUP(arena_free) struct arena arena = {0};
    uint8_t wire[DNS_MAX_MESSAGE];
    struct cursor cursor = cursor_over(wire, cached_answer_to_message(item, visit->now, wire));
    struct header header = header_read(&cursor);
    size_t count = (size_t)header.answers + header.authorities;
    json_t *records = json_array();
    cursor_take(&cursor, item->head.name_size + 4UL);
    for (size_t i = 0; i < MIN(count, (size_t)MAX_RECORDS_SHOWN); i++) {
        struct record record;
        record_read(&cursor, &record);
        const struct rdata *rdata = rdata_unpack(&arena, record.type, &record.data);
        if (rdata)
            json_array_append_new(
                records, json_pack("{ss so sI so so}", "section",
                                   i < header.answers ? "answer" : "authority", "name",
                                   json_name(name_of(&record.owner)), "ttl", (json_int_t)record.ttl,
                                   "type", json_rr_type(&visit->settings->policy, record.type),
                                   "data", json_rdata(record.type, rdata)));
    }
    json_set_number(answer, "records_omitted", count - json_array_size(records));
    json_object_set_new(answer, "records", records);
}

static uint32_t oldest_expiry(const struct visit *visit)
{
    return visit->now - MIN((uint32_t)visit->settings->serve_stale, visit->now);
}

/* It is fresh, or may yet stand in as stale. */
static bool is_of_use(const struct visit *visit, const struct answer_item *item)
{
    bool may_be_stale = !reason_is_failure(answer_item_value(item)->reason);
    return item->head.expires > (may_be_stale ? oldest_expiry(visit) : visit->now) &&
           answer_is_in_force(item, visit->settings);
}

static void add_variant(json_t *object, const struct cache_item *item)
{
    struct variant variant;
    char text[ADDRESS_TEXT_SIZE];
    variant_read(cache_item_variant(item), &variant);
    if (*variant.group)
        json_set_text(object, "group", variant.group);
    if (variant.has_subnet)
        json_set_text(object, "subnet",
                      variant.subnet.length > 0 ? prefix_to_text(&variant.subnet, text) : "none");
}

static json_t *describe_answer(const struct visit *visit, const struct answer_item *item)
{
    const struct cached_answer *cached = answer_item_value(item);
    bool stale = item->head.expires <= visit->now;
    json_t *answer =
        json_pack("{so so so sI sb}", "type",
                  json_rr_type(&visit->settings->policy, item->head.type), "rcode",
                  json_rcode(!cached->has_data ? RCODE_SERVFAIL
                             : cached->nxname  ? RCODE_NXDOMAIN
                                               : cached->rcode),
                  "verdict", json_verdict((struct verdict){cached->reason}), "ttl",
                  (json_int_t)(stale ? 0 : item->head.expires - visit->now), "stale", stale);
    add_variant(answer, &item->head);
    if (stale)
        json_set_number(answer, "stale_for", visit->now - item->head.expires);
    if (cached->text_size > 0)
        json_object_set_new(
            answer, "detail",
            json_stringn((const char *)cached_answer_text(cached).data, cached->text_size));
    if (cached->signed_until)
        json_object_set_new(answer, "signed_until", json_time(cached->signed_until, visit->time));
    add_records(answer, visit, item);
    return answer;
}

static json_t *describe_link(const struct visit *visit, struct name name)
{
    struct cache_key key = caches_link_key(visit->caches, name);
    const struct link_item *item = link_cache_find(visit->caches->links, &key, visit->now);
    if (!item)
        return NULL;
    const struct trust_link *trust = link_item_value(item);
    json_t *keys = json_array();
    struct cursor cursor = trust_link_keys(trust);
    for (struct trusted_key trusted;
         json_array_size(keys) < MAX_RECORDS_SHOWN && trust_link_next_key(&cursor, &trusted);)
        json_array_append_new(keys, json_pack("{si so}", "key_tag", trusted.tag, "algorithm",
                                              json_algorithm(trusted.algorithm)));
    return json_pack("{so sb sI so so}", "verdict", json_verdict(trust_link_verdict(trust)),
                     "no_cut", trust_link_is_no_cut(trust), "ttl",
                     (json_int_t)(item->head.expires - visit->now), "keys", keys, "signer_names",
                     json_signers(trust));
}

static json_t *describe_failure(const struct visit *visit, const struct failure_item *item)
{
    const struct failure *failure = failure_item_value(item);
    json_t *object =
        json_pack("{so so sI}", "type", json_rr_type(&visit->settings->policy, item->head.type),
                  "verdict", json_verdict((struct verdict){failure->reason}), "held_for",
                  (json_int_t)howmany(failure->until - visit->clock, SECOND));
    add_variant(object, &item->head);
    return object;
}

/* The first few items at a name, in order: the plain ones, and then the variants. */
struct listing {
    const struct visit *visit;
    size_t found[2], kept[2];
    const struct cache_item *items[2][MAX_VARIANTS_SHOWN + 1];
};

static bool sorts_before(const struct cache_item *a, const struct cache_item *b)
{
    int order = a->type - b->type ?: memcmp(cache_item_variant(a).data, cache_item_variant(b).data, MIN(a->variant_size, b->variant_size))
        ?: a->variant_size - b->variant_size;
    return order < 0;
}

static void list_item(struct listing *listing, const struct cache_item *item)
{
    bool is_variant = item->variant_size > 0;
    const struct cache_item **items = listing->items[is_variant];
    size_t i = listing->kept[is_variant];
    for (; i > 0 && sorts_before(item, items[i - 1]); i--)
        items[i] = items[i - 1];
    items[i] = item;
    listing->found[is_variant]++;
    listing->kept[is_variant] = MIN(listing->found[is_variant],
                                    (size_t)(is_variant ? MAX_VARIANTS_SHOWN : MAX_TYPES_SHOWN));
}

static bool list_answer(void *context, const struct answer_item *item)
{
    struct listing *listing = context;
    if (is_of_use(listing->visit, item))
        list_item(listing, &item->head);
    return false;
}

static bool list_failure(void *context, const struct failure_item *item)
{
    struct listing *listing = context;
    if (listing->visit->clock < failure_item_value(item)->until)
        list_item(listing, &item->head);
    return false;
}

static size_t left_out(const struct listing *listing, bool variants)
{
    return listing->found[variants] - listing->kept[variants];
}

static void add_types(json_t *reply, const struct visit *visit, struct name name)
{
    const struct caches *caches = visit->caches;
    struct listing answers = {visit}, failures = {visit};
    struct cache_key key = caches_answer_key(caches, (struct question){name});
    answer_cache_visit_name(caches->answers, &key, list_answer, &answers);
    key = cache_key(caches->failures.table, key.question);
    failure_cache_visit_name(caches->failures, &key, list_failure, &failures);
    json_t *shown_answers = json_array(), *shown_failures = json_array();
    for (size_t part = 0; part < COUNT_OF(answers.items); part++) {
        for (size_t i = 0; i < answers.kept[part]; i++)
            json_array_append_new(
                shown_answers,
                describe_answer(visit, (const struct answer_item *)answers.items[part][i]));
        for (size_t i = 0; i < failures.kept[part]; i++)
            json_array_append_new(
                shown_failures,
                describe_failure(visit, (const struct failure_item *)failures.items[part][i]));
    }
    json_object_set_new(reply, "answers", shown_answers);
    json_object_set_new(reply, "failures", shown_failures);
    json_set_number(reply, "types_omitted", left_out(&answers, false) + left_out(&failures, false));
    if (answers.found[true] + failures.found[true] > 0)
        json_set_number(reply, "variants_omitted",
                        left_out(&answers, true) + left_out(&failures, true));
}

/* "www.example. A for group staff, subnet 192.0.2.0/24" */
static json_t *heading(const char *name, const json_t *item)
{
    const char *group = text_at(item, "group"), *subnet = text_at(item, "subnet");
    return json_sprintf("%s %s%s%s%s%s", name, text_at(item, "type"), *group ? " for group " : "",
                        group,
                        !*subnet ? ""
                        : *group ? ", subnet "
                                 : " for subnet ",
                        subnet);
}

static void print_failure(json_t *lines, const char *name, const json_t *failure)
{
    json_auto_t *head = heading(name, failure);
    add_line(lines, "%s: failure (%s), held for %lld s", json_string_value(head) ?: "",
             text_at(json_object_get(failure, "verdict"), "why"), number_at(failure, "held_for"));
}

static void print_answer(json_t *lines, const char *name, const json_t *answer)
{
    const json_t *verdict = json_object_get(answer, "verdict");
    bool stale = json_is_true(json_object_get(answer, "stale"));
    json_auto_t *head = heading(name, answer);
    add_line(lines, "%s: %s, %s (%s), %s %lld s", json_string_value(head) ?: "",
             text_at(answer, "rcode"), text_at(verdict, "security"),
             *text_at(answer, "detail") ? text_at(answer, "detail") : text_at(verdict, "why"),
             stale ? "stale for" : "expires in", number_at(answer, stale ? "stale_for" : "ttl"));
    size_t i;
    const json_t *record;
    json_array_foreach (json_object_get(answer, "records"), i, record)
        add_line(lines, "  %s %lld %s %s", text_at(record, "name"), number_at(record, "ttl"),
                 text_at(record, "type"), text_at(record, "data"));
    if (number_at(answer, "records_omitted") > 0)
        add_line(lines, "  and %lld more records", number_at(answer, "records_omitted"));
}

static void print_link(json_t *lines, const char *name, const json_t *link)
{
    const json_t *verdict = json_object_get(link, "verdict");
    add_line(lines, "%s link: %s (%s), expires in %lld s", name, text_at(verdict, "security"),
             json_is_true(json_object_get(link, "no_cut")) ? "no zone cut"
                                                           : text_at(verdict, "why"),
             number_at(link, "ttl"));
    add_signer_lines(lines, "  ", name, link);
    size_t i;
    const json_t *key;
    json_array_foreach (json_object_get(link, "keys"), i, key)
        add_line(lines, "  key %lld %s", number_at(key, "key_tag"), text_at(key, "algorithm"));
}

static json_t *print_all(const json_t *reply)
{
    const char *name = text_at(reply, "name");
    json_t *lines = json_array();
    size_t i;
    const json_t *each;
    json_array_foreach (json_object_get(reply, "answers"), i, each)
        print_answer(lines, name, each);
    json_array_foreach (json_object_get(reply, "failures"), i, each)
        print_failure(lines, name, each);
    if (number_at(reply, "variants_omitted") > 0)
        add_line(lines, "and %lld more for other groups and subnets",
                 number_at(reply, "variants_omitted"));
    if (number_at(reply, "types_omitted") > 0)
        add_line(lines, "and %lld more types", number_at(reply, "types_omitted"));
    if (json_is_object(json_object_get(reply, "link")))
        print_link(lines, name, json_object_get(reply, "link"));
    if (json_array_size(lines) == 0)
        add_line(lines, "nothing is cached at %s", name);
    return lines;
}

static json_t *show_name(const struct workers *workers, struct name name)
{
    CLEANUP(leave) struct visit visit = enter(workers);
    json_t *reply = json_pack("{so}", "name", json_name(name));
    add_types(reply, &visit, name);
    json_object_set_new(reply, "link", describe_link(&visit, name) ?: json_null());
    json_object_set_new(reply, "text", print_all(reply));
    return reply;
}

static json_t *run_show(struct call *call)
{
    struct name_buf name;
    return call_read_name(call->arguments[0], &name) ?: show_name(call->owner, name_of(&name));
}

const struct command show_commands[] = {
    {"cache show", "NAME", "all that is cached at this name", 1, 1, run_show},
    {0},
};

json_t *show_answer(const struct workers *workers, struct question question,
                    const struct client_identity *client)
{
    CLEANUP(leave) struct visit visit = enter(workers);
    struct inquiry inquiry = inquiry_make(visit.caches, visit.settings, question, client);
    const struct answer_item *item =
        inquiry_find(&inquiry, visit.caches, visit.settings, visit.now)
            ?: inquiry_find(&inquiry, visit.caches, visit.settings, oldest_expiry(&visit));
    return item && is_of_use(&visit, item) ? describe_answer(&visit, item) : NULL;
}

json_t *show_link(const struct workers *workers, struct name name)
{
    CLEANUP(leave) struct visit visit = enter(workers);
    return describe_link(&visit, name);
}
