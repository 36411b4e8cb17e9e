/* Where every format's parser puts what it finds: rules go to the sink, and the rest into the
 * report. A function that returns false has set `error`. It belongs to its reader's thread. */
#pragma once

#include "control/rewrite/lists/list.h"
#include "control/rewrite/lists/text.h"

struct collector {
    struct list_options options;
    struct list_report report;
    struct error error;
};

bool collect_rule(struct collector *collector, const struct rule *rule);
void collect_skip(struct collector *collector, const struct line *line, enum list_skip why);

bool collector_allows(struct collector *collector, uint64_t rules);
bool collector_goes_on(struct collector *collector); /* false once cancelled */
bool collector_out_of_memory(struct collector *collector);

/* What a list's name covers, by whether it starts with `*.`. */
static inline enum trigger collector_trigger(const struct collector *collector, bool wildcard)
{
    return wildcard ? TRIGGER_WILDCARD : collector->options.exact ? TRIGGER_NAME : TRIGGER_DOMAIN;
}
