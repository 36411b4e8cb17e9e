#include "control/rewrite/lists/adblock.h"

#include "control/rewrite/lists/domains.h"
#include "control/rewrite/lists/host_name.h"

/* The higher one wins. */
enum rank {
    RANK_BLOCK,
    RANK_EXCEPTION,
    RANK_IMPORTANT_BLOCK,
    RANK_IMPORTANT_EXCEPTION,
};

struct held_name {
    uint8_t trigger, rank, size, labels;
    uint8_t wire[];
};

/* In order of name, then trigger, with the highest rank of each. */
struct overrides {
    struct override {
        struct name name;
        enum trigger trigger;
        enum rank rank;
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

static bool parse_pattern(struct host_name *host, bool *is_important, struct text pattern)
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
    *is_important = text_take(&rest, "$important");
    return text_is_empty(rest) || (is_blank(*rest.at) && line_is_comment(rest));
}

bool adblock_line(struct adblock *adblock, struct collector *collector, const struct line *line)
{
    struct text pattern = text_trim(line->text);
    if (line_is_comment(pattern) || adblock_is_heading(pattern))
        return true;
    bool excepts = text_take(&pattern, "@@");
    struct host_name host;
    bool is_important;
    if (!parse_pattern(&host, &is_important, pattern)) {
        collect_skip(collector, line, host.why);
        return true;
    }
    enum rank rank = (is_important ? RANK_IMPORTANT_BLOCK : RANK_BLOCK) + excepts;
    struct text_buffer *buffer = rank == RANK_BLOCK ? &adblock->blocks : &adblock->overrides;
    struct held_name head = {collector_trigger(collector, host.wildcard), (uint8_t)rank,
                             host.name.size, host.name.labels};
    if (!text_buffer_add(buffer, &head, sizeof head) ||
        !text_buffer_add(buffer, host.name.wire, host.name.size))
        return collector_out_of_memory(collector);
    adblock->override_count += rank != RANK_BLOCK;
    adblock->has_exceptions |= excepts;
    return collector_allows(collector, ++adblock->count);
}

static struct rule take_held(struct text *rest, enum rank *rank)
{
    const struct held_name *held = (const struct held_name *)rest->at;
    rest->at += sizeof *held + held->size;
    *rank = held->rank;
    return (struct rule){held->trigger, {held->wire, held->size, held->labels}};
}

static int compare(const void *left, const void *right)
{
    const struct override *a = left, *b = right;
    if (a->name.size != b->name.size)
        return a->name.size - b->name.size;
    return memcmp(a->name.wire, b->name.wire, a->name.size) ?: (int)a->trigger - (int)b->trigger;
}

static void index_overrides(struct overrides *overrides, struct text held)
{
    struct override *items = overrides->items;
    size_t total = 0;
    while (!text_is_empty(held)) {
        enum rank rank;
        struct rule rule = take_held(&held, &rank);
        if (rule.trigger != TRIGGER_WILDCARD)
            items[total++] = (struct override){rule.name, TRIGGER_NAME, rank};
        if (rule.trigger != TRIGGER_NAME)
            items[total++] = (struct override){rule.name, TRIGGER_WILDCARD, rank};
    }
    qsort(items, total, sizeof *items, compare);
    for (size_t i = 0; i < total; i++) {
        struct override *last = overrides->count > 0 ? &items[overrides->count - 1] : NULL;
        if (last && compare(last, &items[i]) == 0)
            last->rank = MAX(last->rank, items[i].rank);
        else
            items[overrides->count++] = items[i];
    }
}

static enum rank rank_at(const struct overrides *overrides, struct name name, enum trigger trigger)
{
    struct override key = {name, trigger};
    const struct override *found =
        bsearch(&key, overrides->items, overrides->count, sizeof key, compare);
    return found ? found->rank : RANK_BLOCK;
}

static enum action action_of(enum rank rank)
{
    return rank == RANK_EXCEPTION || rank == RANK_IMPORTANT_EXCEPTION ? ACTION_PASS
                                                                      : ACTION_NXDOMAIN;
}

/* In a table the longer name wins, so a rule takes the action of the highest rank that covers it.
 */
static void apply_overrides(const struct overrides *overrides, struct rule *rule)
{
    enum rank itself = rank_at(overrides, rule->name, TRIGGER_NAME);
    enum rank below = rank_at(overrides, rule->name, TRIGGER_WILDCARD);
    for (struct name above = name_parent(rule->name); above.labels; above = name_parent(above)) {
        enum rank inherited = rank_at(overrides, above, TRIGGER_WILDCARD);
        itself = MAX(itself, inherited);
        below = MAX(below, inherited);
    }
    rule->action = action_of(rule->trigger == TRIGGER_WILDCARD ? below : itself);
    if (rule->action != action_of(below)) /* the name's wildcard has a rule of its own */
        rule->trigger = TRIGGER_NAME;
}

static bool hand_over(struct text held, const struct overrides *overrides,
                      struct collector *collector)
{
    while (!text_is_empty(held)) {
        enum rank rank;
        struct rule rule = take_held(&held, &rank);
        rule.action = action_of(rank);
        if (overrides->count)
            apply_overrides(overrides, &rule);
        if (!collector_goes_on(collector) || !collect_rule(collector, &rule))
            return false;
    }
    return true;
}

bool adblock_finish(struct adblock *adblock, struct collector *collector)
{
    struct overrides overrides = {0};
    if (adblock->has_exceptions) { /* otherwise all ranks have the same action */
        overrides.items = calloc(2 * adblock->override_count, sizeof *overrides.items);
        if (!overrides.items)
            return collector_out_of_memory(collector);
        index_overrides(&overrides, text_in(&adblock->overrides));
    }
    bool done = hand_over(text_in(&adblock->overrides), &overrides, collector) &&
                hand_over(text_in(&adblock->blocks), &overrides, collector);
    free(overrides.items);
    return done;
}

void adblock_free(struct adblock *adblock)
{
    free(adblock->blocks.bytes);
    free(adblock->overrides.bytes);
}
