#include "control/rewrite/lists/collector.h"

#include <inttypes.h>

bool collector_allows(struct collector *collector, uint64_t rules)
{
    uint64_t limit = collector->options.max_rules;
    return !limit || rules <= limit ||
           fail(&collector->error, "it has more than the limit of %" PRIu64 " rules", limit);
}

bool collector_goes_on(struct collector *collector)
{
    const atomic_bool *cancelled = collector->options.cancelled;
    return !cancelled || !atomic_load_explicit(cancelled, memory_order_relaxed) ||
           fail(&collector->error, "reading it was cancelled");
}

bool collector_out_of_memory(struct collector *collector)
{
    return fail(&collector->error, "there is not enough memory to read it");
}

bool collect_rule(struct collector *collector, const struct rule *rule)
{
    const struct list_sink *sink = &collector->options.sink;
    if (!collector_allows(collector, collector->report.rules + 1))
        return false;
    collector->report.rules++;
    return sink->rule(sink->context, rule, &collector->error);
}

void collect_skip(struct collector *collector, const struct line *line, enum list_skip why)
{
    struct list_report *report = &collector->report;
    report->skipped[why]++;
    if (why == SKIP_NAME_SERVER || report->bad_line_count == LIST_BAD_LINES)
        return;
    struct list_bad_line *bad = &report->bad_lines[report->bad_line_count++];
    *bad = (struct list_bad_line){.number = line->number, .why = why};
    struct text text = text_trim(line->text);
    for (size_t i = 0; i < MIN(text_size(text), sizeof bad->text - 1); i++) {
        uint8_t c = (uint8_t)text.at[i];
        bad->text[i] = (char)(c == '\t' ? ' ' : c < ' ' || c > '~' ? '?' : c);
    }
}
