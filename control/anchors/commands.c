/* Each command that changes anything does so to a draft of the anchor set. */
#include "control/anchors/commands.h"

#include <stdlib.h>
#include <time.h>

#include "control/anchors/anchors.h"
#include "control/config/anchor_file/formats.h"
#include "control/json/to_json.h"
#include "control/socket/dispatch.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

/* Changes the draft, and returns the reply. `news` is for the log. */
typedef json_t *anchor_set_edit(struct call *call, struct anchor_set *draft, struct error *news);

/* A path need not be UTF-8. */
static void set_printable(json_t *reply, const char *key, const char *prefix, const char *text)
{
    json_t *printable = call_error("%s%s", prefix, text);
    json_object_set(reply, key, json_object_get(printable, "error"));
    json_decref(printable);
}

static json_t *run_edit(struct call *call, anchor_set_edit *edit)
{
    struct anchors *anchors = call->owner;
    struct anchor_set draft;
    struct error news, error;
    json_t *reply = anchor_set_copy(&draft, &anchors->set) ? edit(call, &draft, &news)
                                                           : call_error("out of memory");
    if (json_object_get(reply, "error")) {
        anchor_set_free(&draft);
        return reply;
    }
    const char *unsaved;
    if (!anchors_adopt(anchors, &draft, &unsaved, &error)) {
        json_decref(reply);
        return call_error("%s", error.text);
    }
    log_line("%s", news.text);
    json_object_set_new(reply, "saved", json_boolean(!unsaved));
    if (unsaved)
        set_printable(reply, "note", "this will not outlast a restart: ", unsaved);
    return reply;
}

/* "-" for 0. */
static json_t *json_date(uint64_t seconds)
{
    char text[sizeof "-2147483648-01-01T00:00:00Z"];
    struct tm fields;
    bool known = seconds && gmtime_r(&(time_t){(time_t)seconds}, &fields) &&
                 strftime(text, sizeof text, "%FT%TZ", &fields);
    return json_string(known ? text : "-");
}

static json_t *describe_key(const struct trust_point *point, const struct anchor_key *key)
{
    return json_pack(
        "{so si si ss ss sb ss so so}", "zone", json_name(name_of(&point->zone)), "key_tag",
        record_tag(&key->record), "algorithm", record_algorithm(&key->record), "type",
        key->record.type == TYPE_DS ? "DS" : "DNSKEY", "state", anchors_state_name(key), "trusted",
        point_trusts(point, key), "origin", key_origin_names[key->origin], "since",
        json_date(key->since), "hold_down_ends", json_date(key->until));
}

static const char *status_of(const struct trust_point *point)
{
    if (point->removed)
        return "removed";
    if (point->closed)
        return "no key left";
    if (point->failure)
        return reason_table[point->failure].sentence;
    return point->checked ? "validates" : "not checked";
}

static json_t *list_anchors(struct call *call)
{
    struct anchors *anchors = call->owner;
    json_t *listed = json_array();
    json_t *zones = json_array();
    for (size_t i = 0; i < anchors->set.point_count; i++) {
        const struct trust_point *point = &anchors->set.points[i];
        for (size_t j = 0; j < point->key_count; j++)
            if (anchors_shows(point, &point->keys[j]))
                json_array_append_new(listed, describe_key(point, &point->keys[j]));
        if (point->configured || point_in_force(point))
            json_array_append_new(
                zones, json_pack("{so sb ss so so}", "zone", json_name(name_of(&point->zone)),
                                 "tracked", point->tracked, "status", status_of(point), "checked",
                                 json_date(point->checked), "next_check",
                                 json_date(point->removed ? 0 : point->next_check)));
    }
    json_t *reply = json_pack("{so so so}", "time", json_date(workers_time(anchors->workers)),
                              "anchors", listed, "zones", zones);
    const char *trouble = anchors_trouble(anchors);
    const struct store *store = &anchors->store;
    if (trouble)
        json_set_text(reply, "trouble", trouble);
    if (store->behind || *store->loss.text)
        set_printable(reply, "warning", "", store->behind ? store->problem.text : store->loss.text);
    return reply;
}

struct typed_record {
    struct anchor_reader reader;
    struct name_buf zone;
    struct key_record record;
};

static const char *take_typed(struct anchor_reader *reader, struct name zone,
                              const struct key_record *record, struct key_marks marks)
{
    struct typed_record *typed = CONTAINER_OF(reader, struct typed_record, reader);
    if (record_has_flag(record, DNSKEY_REVOKE) || marks.state >= KEY_REVOKED)
        return "the key is revoked";
    name_store(&typed->zone, zone);
    typed->record = *record;
    return NULL;
}

static const char *read_typed(const struct call *call, struct typed_record *typed)
{
    char line[COMMAND_MAX_LINE + 1] = "";
    for (size_t i = 0, size = 0; i < call->count && size < sizeof line; i++)
        size += (size_t)snprintf(line + size, sizeof line - size, "%s ", call->arguments[i]);
    const char *comment = strchr(line, ';') ?: "";
    if (strcasestr(comment, " DNSKEY ") || strcasestr(comment, " DS "))
        return "a second record follows the comment";
    *typed = (struct typed_record){.reader.take = take_typed};
    return zone_file_read(&typed->reader, line)
               ?: (typed->zone.size ? NULL : "this is not a DS or DNSKEY record");
}

static struct anchor_key *trust_record(struct trust_point *point, const struct key_record *record,
                                       uint64_t now)
{
    point->removed = false;
    for (size_t i = point->key_count; i-- > 0;) {
        struct anchor_key *key = &point->keys[i];
        if (key->state == KEY_PENDING &&
            record_same_key(&key->record, record, name_of(&point->zone))) {
            point_drop_key(point, i);
        } else if (record_equal(&key->record, record) &&
                   (key->state == KEY_STATIC || point->tracked)) {
            key->withdrawn = false;
            return key;
        }
    }
    return point_add_key(point,
                         &(struct anchor_key){point->tracked ? KEY_VALID : KEY_STATIC, ORIGIN_ADDED,
                                              .since = now, .record = *record});
}

static json_t *add_anchor(struct call *call, struct anchor_set *draft, struct error *news)
{
    struct anchors *anchors = call->owner;
    struct typed_record typed;
    const char *problem = read_typed(call, &typed);
    if (problem)
        return call_error("%s; give one DS or DNSKEY record, as in `example.org. DS 12345 13 2 "
                          "49FD...`",
                          problem);
    struct name name = name_of(&typed.zone);
    const struct trust_policy *rules = &anchors->config->settings.policy;
    /* It would not fail, but turn validation off below it. */
    if (!record_is_usable(&typed.record, rules))
        return call_error("its algorithm or digest type is unsupported or disabled; give another");
    struct trust_point *point = anchor_set_point(draft, name);
    if (!point && draft->point_count < MAX_ANCHORED_ZONES)
        point = anchor_set_add_point(draft, name);
    if (point && point_has_revoked(point, &typed.record))
        return call_error("that key has been revoked; give the one that took its place");
    const struct anchor_key *key =
        point ? trust_record(point, &typed.record, workers_time(anchors->workers)) : NULL;
    if (!key)
        return call_error("there are too many anchors; remove some with `anchor remove`");
    char zone[NAME_TEXT_SIZE];
    fail(news, "trust anchor %s key %u is added by command", name_to_text(name, zone),
         record_tag(&key->record));
    json_t *reply = describe_key(point, key);
    const struct anchor *now = trust_policy_anchor_at(&anchors->workers->settings->policy, name);
    if (now && now->kind == ANCHOR_INSECURE)
        json_set_text(reply, "warning",
                      "it has no effect while this name is insecure or has a negative anchor");
    else if (point_has_withdrawn(point))
        json_set_text(reply, "warning", "other keys of this zone stay withdrawn; add each of them");
    return reply;
}

/* Who vouches for the zone once the draft is in force. */
static void describe_fallback(const struct call *call, const struct anchor_set *draft,
                              struct name zone, struct error *effect, bool *validated)
{
    struct anchors *anchors = call->owner;
    struct trust_policy trust_policy;
    char name[NAME_TEXT_SIZE], above[NAME_TEXT_SIZE];
    const struct anchor *anchor =
        anchor_set_to_trust_policy(draft, &anchors->config->settings.policy, true, &trust_policy)
            ? trust_policy_anchor_for(&trust_policy, zone)
            : NULL;
    *validated = anchor && trust_policy_judge_anchor(&trust_policy, anchor) == REASON_SECURE;
    if (*validated)
        fail(effect,
             "names under %s are now validated only if a chain of DS records leads there "
             "from %s",
             name_to_text(zone, name), name_to_text(anchor->name, above));
    else
        fail(effect, "names under %s are no longer validated; undo this with `anchor add`",
             name_to_text(zone, name));
    trust_policy_free(&trust_policy);
}

/* A configured key stays, withdrawn, or the next reload would bring it back. */
static void distrust_key(struct trust_point *point, size_t index)
{
    struct anchor_key *key = &point->keys[index];
    if (key->origin == ORIGIN_CONFIGURED && point_trusts(point, key))
        key->withdrawn = true;
    else if (!key_is_revoked(key) && !key->withdrawn)
        point_drop_key(point, index);
}

/* All records with the tag go: a key may be there both as a DS and as a DNSKEY. */
static json_t *remove_key(const struct call *call, struct trust_point *point, struct error *news)
{
    const struct anchors *anchors = call->owner;
    uint64_t tag;
    if (!parse_decimal(call->arguments[1], UINT16_MAX, &tag))
        return call_error("that is not a key tag; give the number that `anchor list` shows");
    bool found = false, has_other = false;
    for (size_t i = point->key_count; i-- > 0;) {
        const struct anchor_key *key = &point->keys[i];
        if (record_tag(&key->record) != tag) {
            has_other |= point_trusts(point, key) &&
                         record_is_usable(&key->record, &anchors->config->settings.policy);
        } else if (!key_is_revoked(key) && !key->withdrawn) {
            found = true;
            distrust_key(point, i);
        }
    }
    if (!found)
        return call_error(
            "the zone has no trusted or pending key with that tag; see `anchor list`");
    if (!has_other)
        return call_error("the zone would have no usable key left; add another first, or leave out "
                          "the tag to remove all its anchors");
    char zone[NAME_TEXT_SIZE];
    fail(news, "trust anchor %s key %u is removed by command",
         name_to_text(name_of(&point->zone), zone), (unsigned)tag);
    json_t *reply = json_pack("{ss si}", "removed", zone, "key_tag", (int)tag);
    if (point->tracked)
        json_set_text(reply, "warning",
                      "if the zone goes on publishing this key, it is learned again, and trusted "
                      "after the hold-down");
    return reply;
}

static json_t *remove_anchor(struct call *call, struct anchor_set *draft, struct error *news)
{
    struct name_buf name;
    json_t *refusal = call_read_name(call->arguments[0], &name);
    if (refusal)
        return refusal;
    struct trust_point *point = anchor_set_point(draft, name_of(&name));
    if (!point || !point_in_force(point))
        return call_error("that name has no trust anchor; see `anchor list`");
    if (call->count > 1)
        return remove_key(call, point, news);
    for (size_t i = point->key_count; i-- > 0;)
        distrust_key(point, i);
    point->removed = point->configured;
    if (!point->configured && point->key_count == 0)
        anchor_set_drop_point(draft, point);
    struct error effect;
    bool validated;
    describe_fallback(call, draft, name_of(&name), &effect, &validated);
    fail(news, "warning: a trust anchor is removed by command: %s", effect.text);
    return json_pack("{so sb ss}", "removed", json_name(name_of(&name)), "anchored_above",
                     validated, "warning", effect.text);
}

/* "90", "30m" or "1d12h". 0 if it is none, and more than a week if it is. */
static uint64_t read_duration(const char *text)
{
    static const char units[] = "smhdw";
    static const uint64_t seconds[] = {1, 60, HOUR, DAY, LONGEST_NEGATIVE};
    uint64_t total = 0;
    for (const char *at = text; *at;) {
        char *end;
        uint64_t number = strtoull(at, &end, 10);
        const char *unit = *end ? strchr(units, ascii_lower((uint8_t)*end)) : units;
        if (*at < '0' || *at > '9' || !unit || (!*end && at != text))
            return 0;
        total += MIN(number, LONGEST_NEGATIVE + 1U) * seconds[unit - units];
        at = end + (*end != '\0');
    }
    return total;
}

static json_t *describe_negative(const struct negative_anchor *negative, uint64_t now)
{
    return json_pack("{so so sI sb sb}", "name", json_name(name_of(&negative->name)), "expires",
                     json_date(negative->expires), "seconds_left",
                     (json_int_t)(MAX(negative->expires, now) - now), "forced", negative->forced,
                     "seen_bogus", negative->seen_bogus);
}

static json_t *add_negative(struct call *call, struct anchor_set *draft, struct error *news)
{
    struct anchors *anchors = call->owner;
    const char *words[3] = {"", "1h"};
    size_t count = 0;
    for (size_t i = 0; i < call->count; i++)
        if (strcmp(call->arguments[i], "--force") != 0)
            words[count++] = call->arguments[i];
    struct name_buf name;
    if (!zone_from_text(&name, words[0]))
        return call_error("that is not a domain name; write it as in example.org, which takes in "
                          "all names below it");
    uint64_t duration = count < COUNT_OF(words) ? read_duration(words[1]) : 0;
    if (duration == 0)
        return call_error("that is not a duration; write it as in 90s, 30m, 12h, 2d or 1w");
    if (duration > LONGEST_NEGATIVE)
        return call_error("a negative anchor lasts a week at most; give 1w, and add it again then");
    struct negative_anchor *negative = anchor_set_add_negative(draft, name_of(&name));
    if (!negative)
        return call_error("there are %d negative anchors already; remove some", MAX_NEGATIVES);
    uint64_t now = workers_time(anchors->workers);
    *negative = (struct negative_anchor){name, now + duration, .forced = count < call->count};
    char text[NAME_TEXT_SIZE];
    fail(news, "negative trust anchor %s is added: names under it are not validated for %llu s",
         name_to_text(name_of(&name), text), (unsigned long long)duration);
    return describe_negative(negative, now);
}

static json_t *remove_negative(struct call *call, struct anchor_set *draft, struct error *news)
{
    struct name_buf name;
    json_t *refusal = call_read_name(call->arguments[0], &name);
    if (refusal)
        return refusal;
    struct negative_anchor *negative = anchor_set_negative(draft, name_of(&name));
    if (!negative)
        return call_error("that name has no negative anchor; see `nta list`");
    anchor_set_drop_negative(draft, negative);
    char text[NAME_TEXT_SIZE];
    fail(news, "negative trust anchor %s is removed", name_to_text(name_of(&name), text));
    return json_pack("{ss}", "removed", text);
}

static json_t *list_negatives(struct call *call)
{
    struct anchors *anchors = call->owner;
    const struct anchor_set *set = &anchors->set;
    json_t *listed = json_array();
    for (size_t i = 0; i < set->negative_count; i++)
        json_array_append_new(
            listed, describe_negative(&set->negatives[i], workers_time(anchors->workers)));
    return json_pack("{so}", "negative_anchors", listed);
}

static json_t *run_anchor_add(struct call *call)
{
    return run_edit(call, add_anchor);
}

static json_t *run_anchor_remove(struct call *call)
{
    return run_edit(call, remove_anchor);
}

static json_t *run_nta_add(struct call *call)
{
    return run_edit(call, add_negative);
}

static json_t *run_nta_remove(struct call *call)
{
    return run_edit(call, remove_negative);
}

const struct command anchor_commands[] = {
    {"anchor list", "", "the trust anchors, and the state of each key", 0, 0, list_anchors},
    {"anchor add", "RECORD", "trust a DS or DNSKEY record", 1, COMMAND_MAX_WORDS, run_anchor_add},
    {"anchor remove", "NAME [TAG]", "stop trusting a zone's key with this tag, or all its keys", 1,
     2, run_anchor_remove},
    {"nta add", "NAME [DURATION] [--force]",
     "stop validating a name for a while (1h); forced, even once it validates", 1, 3, run_nta_add},
    {"nta list", "", "the negative trust anchors", 0, 0, list_negatives},
    {"nta remove", "NAME", "validate a name again", 1, 1, run_nta_remove},
    {0},
};
