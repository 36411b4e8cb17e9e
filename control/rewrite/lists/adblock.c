#include "control/rewrite/lists/adblock.h"

#include "control/rewrite/lists/domains.h"
#include "control/rewrite/lists/host_name.h"

struct held_name {
    uint8_t trigger, size, labels;
    uint8_t wire[];
};

/* In order of name, then trigger. */
struct exceptions {
    struct exception {
        struct name name;
        enum trigger trigger;
    } * items;
    size_t count;
};

bool adblock_is_heading(struct text line)
{
    line = text_trim(line);
    return text_starts(line, "[adblock") || text_starts(line, "[ublock") ||
           text_starts(line, "[adguard");
}

bool adblock_recognizes(struct text line)
{
    line = text_trim(line);
    text_take(&line, "@@");
    return text_take(&line, "||") && text_has(line, '^');
}

static bool parse_pattern(struct host_name *host, struct text pattern)
{
    host->why = SKIP_UNSUPPORTED;
    if (!text_take(&pattern, "||"))
        return false;
    struct text name = {pattern.at, text_find(pattern, '^')}, rest = {name.end, pattern.end};
    if (!host_name_parse(host, name)) {
        if (host->why == SKIP_MALFORMED && (text_has(name, '*') || text_has(name, '$')))
            host->why = SKIP_UNSUPPORTED;
        return false;
    }
    /* Options such as $third-party narrow a rule in ways that DNS cannot see; so does a port. */
    host->why = SKIP_UNSUPPORTED;
    if (text_has(name, ':') || (!text_take(&rest, "^|") && !text_take(&rest, "^")))
        return false;
    return text_is_empty(rest) || (is_blank(*rest.at) && line_is_comment(rest));
}

bool adblock_line(struct adblock *adblock, struct collector *collector, const struct line *line)
{
    struct text pattern = text_trim(line->text);
    if (line_is_comment(pattern) || adblock_is_heading(pattern))
        return true;
    bool excepts = text_take(&pattern, "@@");
    struct host_name host;
    if (!parse_pattern(&host, pattern)) {
        collect_skip(collector, line, host.why);
        return true;
    }
    struct text_buffer *buffer = excepts ? &adblock->exceptions : &adblock->blocks;
    struct held_name head = {collector_trigger(collector, host.wildcard), host.name.size,
                             host.name.labels};
    if (!text_buffer_add(buffer, &head, sizeof head) ||
        !text_buffer_add(buffer, host.name.wire, host.name.size))
        return collector_out_of_memory(collector);
    adblock->exception_count += excepts;
    return collector_allows(collector, ++adblock->count);
}

static struct rule take_held(struct text *rest, enum action action)
{
    const struct held_name *held = (const struct held_name *)rest->at;
    rest->at += sizeof *held + held->size;
    return (struct rule){held->trigger, {held->wire, held->size, held->labels}, .action = action};
}

static int compare(const void *left, const void *right)
{
    const struct exception *a = left, *b = right;
    if (a->name.size != b->name.size)
        return a->name.size - b->name.size;
    return memcmp(a->name.wire, b->name.wire, a->name.size) ?: (int)a->trigger - (int)b->trigger;
}

static bool has(const struct exceptions *exceptions, struct name name, enum trigger trigger)
{
    struct exception key = {name, trigger};
    return bsearch(&key, exceptions->items, exceptions->count, sizeof key, compare) != NULL;
}

/* In a table the longer name wins, so a block that an exception covers becomes a pass itself. */
static void apply_exceptions(const struct exceptions *exceptions, struct rule *rule)
{
    bool itself = has(exceptions, rule->name, TRIGGER_NAME);
    bool below = has(exceptions, rule->name, TRIGGER_WILDCARD);
    for (struct name above = name_parent(rule->name); above.labels; above = name_parent(above))
        if (has(exceptions, above, TRIGGER_WILDCARD))
            itself = below = true;
    if ((itself || rule->trigger == TRIGGER_WILDCARD) && (below || rule->trigger == TRIGGER_NAME))
        rule->action = ACTION_PASS;
    else if (below)
        rule->trigger = TRIGGER_NAME;
}

static bool hand_over(const struct adblock *adblock, struct collector *collector,
                      struct exceptions *exceptions)
{
    for (struct text rest = text_in(&adblock->exceptions); !text_is_empty(rest);) {
        struct rule rule = take_held(&rest, ACTION_PASS);
        if (rule.trigger != TRIGGER_WILDCARD)
            exceptions->items[exceptions->count++] = (struct exception){rule.name, TRIGGER_NAME};
        if (rule.trigger != TRIGGER_NAME)
            exceptions->items[exceptions->count++] =
                (struct exception){rule.name, TRIGGER_WILDCARD};
        if (!collector_goes_on(collector) || !collect_rule(collector, &rule))
            return false;
    }
    qsort(exceptions->items, exceptions->count, sizeof *exceptions->items, compare);
    for (struct text rest = text_in(&adblock->blocks); !text_is_empty(rest);) {
        struct rule rule = take_held(&rest, ACTION_NXDOMAIN);
        if (exceptions->count)
            apply_exceptions(exceptions, &rule);
        if (!collector_goes_on(collector) || !collect_rule(collector, &rule))
            return false;
    }
    return true;
}

bool adblock_finish(struct adblock *adblock, struct collector *collector)
{
    struct exceptions exceptions = {
        calloc(2 * adblock->exception_count + 1, sizeof *exceptions.items)};
    bool done = exceptions.items ? hand_over(adblock, collector, &exceptions)
                                 : collector_out_of_memory(collector);
    free(exceptions.items);
    return done;
}

void adblock_free(struct adblock *adblock)
{
    free(adblock->blocks.bytes);
    free(adblock->exceptions.bytes);
}
