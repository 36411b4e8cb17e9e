/* Random builds, updates, merges and files, beside a plain array that is searched from end to end.
 */
#include <criterion/criterion.h>

#include "dataplane/rules/rule_file.h"
#include "tests/dataplane/rules/rule_text.h"
#include "validator/base/util.h"

enum {
    NAMES = 1 + 3 + 9 + 27 + 81, /* all of up to four labels, from three */
    PREFIXES = 40,
    TRIGGERS = 2 * NAMES + 2 * PREFIXES,
    FIRST_ALIAS = 4,
};

static const char *const record_texts[] = {"192.0.2.1", "192.0.2.2", "::1", "::2", ">a", ">b.a"};

/* What a trigger does. */
struct outcome {
    bool exists;
    enum action action;
    unsigned records; /* a bit for each of record_texts */
};

static struct name_buf names[NAMES];
static struct prefix prefixes[PREFIXES];
static struct outcome model[TRIGGERS]; /* names, wildcards, clients, answers */
static bool is_zone;
static unsigned short seed[3];

static unsigned below(unsigned bound)
{
    return (unsigned)nrand48(seed) % bound;
}

static struct ip_address random_ip(void)
{
    uint8_t bytes[16] = {0};
    for (unsigned i = 0; i < 3; i++)
        bytes[below(2) ? below(4) : 15] = (uint8_t)(0x81 >> below(3));
    return below(2) ? ip_from_v4(bytes) : ip_from_v6(bytes);
}

static void make_triggers(void)
{
    static const char *const labels[] = {"\1a", "\1b", "\14a-longer-one"};
    name_store(&names[0], NAME_ROOT);
    for (size_t i = 1; i < NAMES; i++) {
        const struct name_buf *parent = &names[(i - 1) / 3];
        size_t size = strlen(labels[i % 3]);
        names[i] = (struct name_buf){parent->size + size, parent->labels + 1};
        memcpy(mempcpy(names[i].wire, labels[i % 3], size), parent->wire, parent->size);
    }
    for (size_t count = 0; count < PREFIXES;) {
        struct prefix prefix = {random_ip()};
        prefix.length = ip_is_v4(&prefix.ip) ? 96 + below(33) : below(129);
        prefixes[count] = prefix_network(&prefix);
        size_t first = 0;
        while (memcmp(&prefixes[first], &prefixes[count], sizeof prefix) != 0)
            first++;
        count += first == count;
    }
}

static struct rule trigger_of(size_t i)
{
    if (i < 2 * (size_t)NAMES)
        return (struct rule){i < NAMES ? TRIGGER_NAME : TRIGGER_WILDCARD,
                             name_of(&names[i % NAMES])};
    i -= 2 * (size_t)NAMES;
    return (struct rule){i < PREFIXES ? TRIGGER_CLIENT : TRIGGER_ANSWER,
                         .prefix = prefixes[i % PREFIXES]};
}

static void model_add(struct outcome *held, struct outcome given)
{
    if (!held->exists || given.action == ACTION_PASS)
        *held = given;
    else if (held->action == ACTION_DATA && (held->records | given.records) < 1U << FIRST_ALIAS)
        held->records |= given.records;
}

/* False if it is not there. */
static bool model_remove(struct outcome *held, struct outcome given)
{
    if (!held->exists || held->action != given.action || given.records & ~held->records)
        return false;
    held->records &= ~given.records;
    held->exists = held->records != 0;
    return true;
}

/* Returns whether it removes what is not there. */
static bool change_at_random(struct rule_builder *builder, size_t i, unsigned removals)
{
    unsigned record = below(COUNT_OF(record_texts));
    bool removes = below(10) < removals;
    struct outcome given = {true, below(2) ? ACTION_DATA : below(ACTION_LOG + 1)};
    if (removes && model[i].exists && below(4))
        given.action = model[i].action;
    struct rule rule = trigger_of(i);
    if (i < NAMES && below(4) == 0)
        rule.trigger = TRIGGER_DOMAIN;
    rule.action = given.action;
    if (given.action == ACTION_DATA) {
        given.records = 1U << record;
        rule.records = rule_from_text("a", record_texts[record]).records;
    }
    cr_assert((removes ? rule_builder_remove : rule_builder_add)(builder, &rule));
    bool is_missing = false;
    for (size_t side = 0; side <= (rule.trigger == TRIGGER_DOMAIN); side++) {
        if (removes)
            is_missing |= !model_remove(&model[i + side * NAMES], given);
        else
            model_add(&model[i + side * NAMES], given);
    }
    return is_missing;
}

static bool records_are(struct bytes records, unsigned expected)
{
    size_t size = 0;
    for (size_t i = 0; i < COUNT_OF(record_texts); i++) {
        if (!(expected >> i & 1))
            continue;
        struct bytes record = rule_from_text("a", record_texts[i]).records;
        if (!records.data || !memmem(records.data, records.size, record.data, record.size))
            return false;
        size += record.size;
    }
    return size == records.size;
}

/* How closely trigger `i` fits; 0 if it does not. */
static unsigned fit(size_t i, const struct rule *asked)
{
    struct rule rule = trigger_of(i);
    if (asked->trigger != TRIGGER_NAME) {
        struct prefix cut = prefix_network(&(struct prefix){asked->prefix.ip, rule.prefix.length});
        bool holds = rule.trigger == asked->trigger && ip_equal(&cut.ip, &rule.prefix.ip) &&
                     ip_is_v4(&asked->prefix.ip) == ip_is_v4(&rule.prefix.ip);
        return holds ? rule.prefix.length + 1U : 0;
    }
    bool holds = (rule.trigger == TRIGGER_NAME && name_equal(asked->name, rule.name)) ||
                 (rule.trigger == TRIGGER_WILDCARD && name_below(asked->name, rule.name));
    return holds ? rule.name.labels + 1U : 0;
}

/* RFC 4592: whether the zone has an ancestor of the name that is closer than the wildcard's. */
static bool has_closer_encloser(struct name name, struct name encloser)
{
    for (size_t i = 0; i < 2 * (size_t)NAMES; i++)
        if (model[i].exists && name_common_labels(trigger_of(i).name, name) > encloser.labels)
            return true;
    return false;
}

static bool agrees_on(const struct rule_table *table, const struct rule *asked)
{
    size_t best = 0;
    unsigned best_fit = 0;
    for (size_t i = 0; i < TRIGGERS; i++) {
        if (model[i].exists && fit(i, asked) > best_fit) {
            best = i;
            best_fit = fit(i, asked);
        }
    }
    struct rule rule, expected = trigger_of(best);
    if (is_zone && expected.trigger == TRIGGER_WILDCARD &&
        has_closer_encloser(asked->name, expected.name))
        best_fit = 0;
    struct rule_key key;
    bool is_name = asked->trigger == TRIGGER_NAME;
    if (is_name)
        rule_key_init(&key, asked->name);
    if (!(is_name ? rule_table_match_name(table, &key, &rule)
                  : rule_table_match_address(table, asked->trigger, &asked->prefix.ip, &rule)))
        return best_fit == 0;
    return best_fit > 0 && rule.trigger == expected.trigger && rule.action == model[best].action &&
           records_are(rule.records, model[best].records) &&
           (is_name ? name_equal(rule.name, expected.name)
                    : memcmp(&rule.prefix, &expected.prefix, sizeof rule.prefix) == 0);
}

static bool count_visit(void *count, const struct rule *rule)
{
    *(size_t *)count += rule->trigger == TRIGGER_DOMAIN ? 2 : 1;
    return true;
}

static void check(const struct rule_table *table)
{
    size_t kinds[TRIGGER_ANSWER + 1] = {0};
    size_t pairs = 0, visited = 0, wrong = 0;
    for (size_t i = 0; i < TRIGGERS; i++) {
        struct rule asked = trigger_of(i);
        kinds[asked.trigger] += model[i].exists;
        pairs += i < NAMES && model[i].exists && model[i + NAMES].exists;
        if (asked.trigger >= TRIGGER_CLIENT && below(2))
            asked.prefix.ip = random_ip();
        wrong += asked.trigger != TRIGGER_WILDCARD && !agrees_on(table, &asked);
    }
    cr_assert_eq(wrong, 0);
    struct rule_counts counts = rule_table_counts(table);
    cr_assert(counts.names == kinds[TRIGGER_NAME] && counts.wildcards == kinds[TRIGGER_WILDCARD] &&
              counts.clients == kinds[TRIGGER_CLIENT] && counts.answers == kinds[TRIGGER_ANSWER]);
    cr_assert_eq(counts.distinct, rule_counts_total(counts) - pairs);
    cr_assert_eq(rule_table_has_addresses(table, TRIGGER_CLIENT), counts.clients > 0);
    cr_assert(rule_table_walk(table, count_visit, &visited));
    cr_assert_eq(visited, rule_counts_total(counts));
    cr_assert(is_zone ? bytes_equal(rule_table_soa(table), TEST_SOA)
                      : rule_table_soa(table).size == 0);
}

static struct rule_table *changed(struct rule_builder *builder, unsigned most, unsigned removals)
{
    size_t missing = 0, i = 0;
    for (unsigned count = below(most); count > 0; count--) {
        /* As in real feeds, a rule often has the name of the one before. */
        i = below(2) || i >= 2 * (size_t)NAMES ? below(TRIGGERS)
                                               : i % NAMES + below(2) * (size_t)NAMES;
        for (unsigned tries = below(2) * 4 * removals; tries > 0 && !model[i].exists; tries--)
            i = below(TRIGGERS);
        missing += change_at_random(builder, i, removals);
    }
    struct rule_report report;
    struct error error;
    struct rule_table *table = rule_builder_finish(builder, &report, &error);
    cr_assert(table, "%s", error.text);
    cr_assert_eq(report.missing, missing);
    return table;
}

static struct rule_table *through_a_file(const struct rule_table *table)
{
    struct error error;
    FILE *stream = tmpfile();
    cr_assert(rule_file_write(stream, table, NULL, &error));
    rewind(stream);
    struct rule_table *copy = rule_file_read(stream, RULE_LIMITS_DEFAULT, NULL, &error);
    fclose(stream);
    cr_assert(copy, "%s", error.text);
    return copy;
}

Test(rules, a_table_agrees_with_a_plain_model)
{
    for (unsigned short round = 0; round < 30; round++) {
        memcpy(seed, (unsigned short[3]){16, round, round}, sizeof seed);
        memset(model, 0, sizeof model);
        make_triggers();
        struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
        is_zone = round % 4 < 3;
        cr_assert(!is_zone || rule_builder_set_soa(builder, TEST_SOA));
        struct rule_table *table = changed(builder, round % 5 ? 60 : 1000, round % 3);
        check(table);
        for (unsigned step = 0; step < 10; step++) {
            struct error error;
            struct rule_table *old = table;
            unsigned kind = below(6);
            table = kind == 0   ? rule_table_merge(old, &error)
                    : kind == 1 ? through_a_file(old)
                                : changed(rule_builder_update(old, RULE_LIMITS_DEFAULT),
                                          step % 4 ? 30 : 200, 7);
            rule_table_free(old);
            check(table);
        }
        rule_table_free(table);
    }
}
