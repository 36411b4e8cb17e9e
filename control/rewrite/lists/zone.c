#include "control/rewrite/lists/zone.h"

#include <inttypes.h>

#include "control/rewrite/lists/host_name.h"
#include "control/rewrite/lists/zone_fields.h"

enum {
    ENTRY_MAX_SIZE = 256 << 10,
};

static struct name origin_of(const struct zone *zone)
{
    return zone->has_origin ? name_of(&zone->origin) : (struct name){0};
}

/* An owner, and a CNAME or an address: no part of a longer record looks like this. */
static bool is_whole_rule(struct text line)
{
    struct zone_head head;
    struct ip_address ip;
    line.end = text_find(line, ';');
    if (text_is_empty(line) || is_blank(*line.at) || *line.at == '"' ||
        text_is_empty(zone_field(&line)) || !zone_head_take(&head, &line))
        return false;
    struct text data = text_word(&line);
    if (text_is_empty(data) || !text_is_empty(text_word(&line)))
        return false;
    if (head.type == TYPE_CNAME)
        return text_has(data, '.');
    return (head.type == TYPE_A || head.type == TYPE_AAAA) && ip_from_text(&ip, data);
}

bool zone_recognizes(struct text line)
{
    if (text_starts(line, "$ttl") || text_starts(line, "$origin") || is_whole_rule(line))
        return true;
    struct zone_head head;
    if (!text_is_empty(line) && !is_blank(*line.at))
        zone_field(&line);
    struct text rest = line;
    if (!zone_head_take(&head, &rest))
        return false;
    return head.type == TYPE_SOA || head.type == TYPE_NS || head.type == TYPE_CNAME ||
           (head.type == TYPE_TXT && text_has(rest, '"'));
}

void zone_init(struct zone *zone, struct name origin)
{
    name_store(&zone->apex, origin);
    name_store(&zone->origin, origin);
    name_store(&zone->owner, origin);
    zone->has_origin = zone->has_owner = true;
    zone->ttl = LIST_TTL;
}

static bool cut_off(struct collector *collector, uint64_t number)
{
    return fail(&collector->error, "the zone is cut off in the record at line %" PRIu64, number);
}

static bool malformed(struct collector *collector, const struct line *line)
{
    if (line->unterminated)
        return cut_off(collector, line->number);
    collect_skip(collector, line, SKIP_MALFORMED);
    return true;
}

static bool take_soa(struct zone *zone, struct collector *collector)
{
    const struct list_sink *sink = &collector->options.sink;
    if (collector->report.has_serial)
        return true; /* a transfer's output has it twice */
    collector->report.has_serial = true;
    collector->report.serial = zone->result.serial;
    return !sink->soa || sink->soa(sink->context, zone->result.rule.records, &collector->error);
}

static bool interpret(struct zone *zone, struct collector *collector, const struct line *line)
{
    zone->record.owner = name_of(&zone->owner);
    switch (rpz_interpret(&zone->result, name_of(&zone->apex), &zone->record)) {
    case RPZ_RULE:
        return collect_rule(collector, &zone->result.rule);
    case RPZ_SOA:
        return take_soa(zone, collector);
    case RPZ_SKIPPED:
        collect_skip(collector, line, zone->result.why);
        return true;
    default:
        return true;
    }
}

static bool take_directive(struct zone *zone, struct collector *collector, const struct line *line)
{
    struct text rest = line->text, word = text_word(&rest), value = zone_field(&rest);
    if (text_is(word, "$ttl")) {
        if (!zone_ttl_parse(&zone->ttl, value))
            return malformed(collector, line);
        zone->ttl_source = TTL_OF_DIRECTIVE;
    } else if (text_is(word, "$origin")) {
        struct name_buf origin;
        zone->has_origin = zone_name_parse(&origin, value, origin_of(zone));
        if (!zone->has_origin)
            return malformed(collector, line);
        zone->origin = origin;
        if (zone->has_records)
            return true;
        zone->owner = origin;
        if (origin.labels && !name_within(name_of(&origin), name_of(&zone->apex)))
            zone->apex = origin;
    } else {
        /* $INCLUDE would let a feed read our files. */
        bool known = text_is(word, "$include") || text_is(word, "$generate");
        collect_skip(collector, line, known ? SKIP_UNSUPPORTED : SKIP_MALFORMED);
    }
    return true;
}

static uint32_t choose_ttl(struct zone *zone, const struct zone_head *head, struct bytes data)
{
    if (head->has_ttl && zone->ttl_source != TTL_OF_DIRECTIVE) {
        zone->ttl = head->ttl;
        zone->ttl_source = TTL_OF_LAST_RECORD;
    } else if (zone->ttl_source == TTL_UNSTATED && head->type == TYPE_SOA && data.size >= 4) {
        zone->ttl = load32(data.data + data.size - 4); /* its minimum */
    }
    return head->has_ttl ? head->ttl : zone->ttl;
}

static bool take_record(struct zone *zone, struct collector *collector, const struct line *line)
{
    struct text rest = line->text;
    if (!is_blank(*rest.at))
        zone->has_owner = zone_name_parse(&zone->owner, zone_field(&rest), origin_of(zone));
    struct text tail = text_trim(rest);
    struct zone_head head;
    if (!zone->has_owner || !zone_head_take(&head, &rest))
        return malformed(collector, line);
    if (head.other_class) {
        collect_skip(collector, line, SKIP_UNSUPPORTED);
        return true;
    }
    struct bytes data = zone_data_parse(zone->data, head.type, rest, origin_of(zone));
    /* What is left of `CNAME rpz-passthru.` is a relative name, and would redirect. */
    if (!data.size ||
        (line->unterminated && head.type == TYPE_CNAME && text_trim(rest).end[-1] != '.'))
        return malformed(collector, line);
    /* A publisher's name for its zone need not be the one that the operator chose. */
    if (head.type == TYPE_SOA && !zone->has_records)
        zone->apex = zone->owner;
    zone->has_records = true;
    zone->record =
        (struct rpz_record){.type = head.type, .ttl = choose_ttl(zone, &head, data), .data = data};

    if (!text_has(tail, '\\') && !text_buffer_add(&zone->tail, tail.at, text_size(tail)))
        return collector_out_of_memory(collector);
    return interpret(zone, collector, line);
}

/* Takes comments and parentheses out of the entry's last line, which starts at `from`. */
static bool strip(struct zone *zone, size_t from)
{
    char *at = zone->entry.bytes + from, *end = zone->entry.bytes + zone->entry.size;
    bool quoted = false;
    for (; at < end && (quoted || *at != ';'); at++) {
        if (*at == '\\') {
            if (++at == end)
                return false;
        } else if (*at == '"') {
            quoted = !quoted;
        } else if (!quoted && (*at == '(' || *at == ')')) {
            if (*at == ')' && !zone->depth)
                return false;
            zone->depth = *at == '(' ? zone->depth + 1 : zone->depth - 1;
            *at = ' ';
        }
    }
    zone->entry.size = (size_t)(at - zone->entry.bytes);
    return !quoted && zone->entry.size <= ENTRY_MAX_SIZE;
}

static bool abandon_entry(struct zone *zone, struct collector *collector, bool unterminated)
{
    struct line entry = {text_in(&zone->entry), zone->entry_number, .unterminated = unterminated};
    zone->depth = 0;
    if (!is_blank(*entry.text.at)) {
        struct text rest = entry.text;
        zone->has_owner = zone_name_parse(&zone->owner, zone_field(&rest), origin_of(zone));
    }
    return malformed(collector, &entry);
}

static bool repeats_tail(struct zone *zone, struct text line)
{
    size_t size = zone->tail.size;
    struct name_buf owner;
    if (!size || !zone_plain_name_take(&owner, &line, origin_of(zone)))
        return false;
    line = text_trim(line);
    if (text_size(line) < size || memcmp(line.at, zone->tail.bytes, size) != 0)
        return false;
    line = text_trim((struct text){line.at + size, line.end});
    if (!text_is_empty(line) && *line.at != ';')
        return false;
    zone->owner = owner;
    return true;
}

bool zone_line(struct zone *zone, struct collector *collector, const struct line *line)
{
    if (repeats_tail(zone, line->text))
        return interpret(zone, collector, line);
    if (!zone->depth && (text_starts(line->text, "#") || text_starts(line->text, "```")))
        return true;
    zone->tail.size = 0;
    /* A parenthesis that is never closed must not swallow the rules after it. */
    if (zone->depth && is_whole_rule(line->text) && !abandon_entry(zone, collector, false))
        return false;
    bool continues = zone->depth > 0;
    if (!continues) {
        zone->entry.size = 0;
        zone->entry_number = line->number;
    }
    size_t from = zone->entry.size;
    if (!text_buffer_add(&zone->entry, " ", continues) ||
        !text_buffer_add(&zone->entry, line->text.at, text_size(line->text)))
        return collector_out_of_memory(collector);
    if (!strip(zone, from))
        return abandon_entry(zone, collector, line->unterminated);

    struct line entry = {text_in(&zone->entry), zone->entry_number,
                         .unterminated = line->unterminated};
    if (zone->depth || text_is_empty(text_trim(entry.text)))
        return true;
    if (*entry.text.at == '$')
        return take_directive(zone, collector, &entry);
    return take_record(zone, collector, &entry);
}

bool zone_finish(struct zone *zone, struct collector *collector)
{
    return !zone->depth || cut_off(collector, zone->entry_number);
}

void zone_free(struct zone *zone)
{
    free(zone->entry.bytes);
    free(zone->tail.bytes);
}
