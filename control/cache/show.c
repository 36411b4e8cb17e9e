#include "control/cache/show.h"

#include "control/json/to_json.h"
#include "control/json/to_text.h"
#include "control/socket/call.h"
#include "dataplane/cache/answer.h"
#include "dataplane/cache/failures.h"
#include "validator/base/util.h"
#include "validator/wire/header.h"

enum {
    MAX_TYPES_SHOWN = 32,   /* of answers, and again of failures */
    MAX_RECORDS_SHOWN = 32, /* of each answer, and keys of the link */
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

/* One that is fresh, or that may yet stand in as stale. */
static const struct answer_item *find_answer(const struct visit *visit, const struct cache_key *key)
{
    uint32_t allowance = MIN((uint32_t)visit->settings->serve_stale, visit->now);
    const struct answer_item *item =
        answer_cache_find(visit->caches->answers, key, visit->now - allowance);
    const struct cached_answer *cached = item ? answer_item_value(item) : NULL;
    return cached && (item->head.expires > visit->now || !reason_is_failure(cached->reason)) ? item
                                                                                             : NULL;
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

static json_t *describe_failure(const struct visit *visit, uint16_t type,
                                const struct failure *failure)
{
    return json_pack("{so so sI}", "type", json_rr_type(&visit->settings->policy, type), "verdict",
                     json_verdict((struct verdict){failure->reason}), "held_for",
                     (json_int_t)howmany(failure->until - visit->clock, SECOND));
}

/* Trying each type takes a few milliseconds however large the cache is, which a sweep would not. */
static void add_types(json_t *reply, const struct visit *visit, struct name name)
{
    json_t *answers = json_array();
    json_t *failures = json_array();
    size_t found = 0;
    struct cache_key key = caches_answer_key(visit->caches, (struct question){name});
    do {
        const struct answer_item *item = find_answer(visit, &key);
        const struct failure *failure = failures_find(visit->caches, key.question, visit->clock);
        found += (item != NULL) + (failure != NULL);
        if (item && json_array_size(answers) < MAX_TYPES_SHOWN)
            json_array_append_new(answers, describe_answer(visit, item));
        if (failure && json_array_size(failures) < MAX_TYPES_SHOWN)
            json_array_append_new(failures, describe_failure(visit, key.question.type, failure));
    } while (++key.question.type != 0);
    found -= json_array_size(answers) + json_array_size(failures);
    json_object_set_new(reply, "answers", answers);
    json_object_set_new(reply, "failures", failures);
    json_set_number(reply, "types_omitted", found);
}

static void print_answer(json_t *lines, const char *name, const json_t *answer)
{
    const json_t *verdict = json_object_get(answer, "verdict");
    bool stale = json_is_true(json_object_get(answer, "stale"));
    add_line(lines, "%s %s: %s, %s (%s), %s %lld s", name, text_at(answer, "type"),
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
        add_line(lines, "%s %s: failure (%s), held for %lld s", name, text_at(each, "type"),
                 text_at(json_object_get(each, "verdict"), "why"), number_at(each, "held_for"));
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

json_t *show_answer(const struct workers *workers, struct question question)
{
    CLEANUP(leave) struct visit visit = enter(workers);
    struct cache_key key = caches_answer_key(visit.caches, question);
    const struct answer_item *item = find_answer(&visit, &key);
    return item ? describe_answer(&visit, item) : NULL;
}

json_t *show_link(const struct workers *workers, struct name name)
{
    CLEANUP(leave) struct visit visit = enter(workers);
    return describe_link(&visit, name);
}
