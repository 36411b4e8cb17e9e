#include "tests/dataplane/rules/rule_text.h"

#include <arpa/inet.h>
#include <criterion/criterion.h>
#include <stdio.h>

#include "validator/base/util.h"
#include "validator/wire/dns.h"

static const char *const actions[] = {"nxdomain", "nodata", "pass",   "drop",
                                      "tcp",      "",       "refuse", "log"};

static struct bytes record_from_text(const char *text)
{
    static uint8_t record[10 + NAME_MAX_SIZE];
    char data[300];
    cr_assert(sscanf(text, "%299[^/]", data) == 1);
    const char *ttl = strchr(text, '/');
    uint16_t type = data[0] == '>' ? TYPE_CNAME : strchr(data, ':') ? TYPE_AAAA : TYPE_A;
    uint16_t size = type == TYPE_A ? 4 : 16;
    if (type == TYPE_CNAME) {
        struct name_buf target;
        cr_assert(name_from_text(&target, data + 1));
        memcpy(record + 10, target.wire, size = target.size);
    } else {
        cr_assert(inet_pton(type == TYPE_A ? AF_INET : AF_INET6, data, record + 10) == 1, "%s",
                  text);
    }
    store16(record, type);
    store16(record + 2, CLASS_IN);
    store32(record + 4, ttl ? (uint32_t)strtoul(ttl + 1, NULL, 10) : 60);
    store16(record + 8, size);
    return (struct bytes){record, 10U + size};
}

static struct rule trigger_from_text(const char *text)
{
    static struct name_buf buf;
    struct rule rule = {0};
    if (strchr(text, ':')) {
        rule.trigger = text[0] == 'c' ? TRIGGER_CLIENT : TRIGGER_ANSWER;
        cr_assert(prefix_parse(&rule.prefix, strchr(text, ':') + 1), "%s", text);
        return rule;
    }
    rule.trigger = text[0] == '*' ? TRIGGER_WILDCARD : text[0] == '+' ? TRIGGER_DOMAIN : 0;
    text += text[0] == '*' ? 2 : text[0] == '+';
    cr_assert(name_from_text(&buf, *text ? text : "."), "%s", text);
    rule.name = name_of(&buf);
    return rule;
}

struct rule rule_from_text(const char *trigger, const char *action)
{
    struct rule rule = trigger_from_text(trigger);
    for (rule.action = 0; rule.action < COUNT_OF(actions); rule.action++)
        if (strcmp(action, actions[rule.action]) == 0)
            return rule;
    rule.action = ACTION_DATA;
    rule.records = record_from_text(action);
    return rule;
}

struct rule_table *table_from_text(const struct rule_table *old, const char *lines,
                                   struct rule_report *report)
{
    struct rule_builder *builder =
        old ? rule_builder_update(old, RULE_LIMITS_DEFAULT) : rule_builder_new(RULE_LIMITS_DEFAULT);
    char trigger[300], action[300];
    for (int used; sscanf(lines, "%299s %299s%n", trigger, action, &used) == 2; lines += used) {
        bool removes = trigger[0] == '-';
        struct rule rule = rule_from_text(trigger + removes, action);
        cr_assert((removes ? rule_builder_remove : rule_builder_add)(builder, &rule));
    }
    struct error error;
    struct rule_table *table = rule_builder_finish(builder, report, &error);
    cr_assert(table, "%s", error.text);
    return table;
}

static void print_rule(FILE *out, const struct rule *rule)
{
    char text[NAME_TEXT_SIZE];
    fprintf(out, "%s%s", rule->trigger == TRIGGER_WILDCARD ? "*." : "",
            rule->trigger < TRIGGER_CLIENT ? name_to_text(rule->name, text)
                                           : prefix_to_text(&rule->prefix, text));
    if (rule->action != ACTION_DATA)
        fprintf(out, " %s", actions[rule->action]);
    for (size_t at = 0; at < rule->records.size; at += 10U + load16(rule->records.data + at + 8)) {
        const uint8_t *record = rule->records.data + at;
        if (load16(record) == TYPE_CNAME)
            fprintf(out, " >%s", name_to_text(name_over(record + 10), text));
        else
            fprintf(out, " %s",
                    inet_ntop(load16(record) == TYPE_A ? AF_INET : AF_INET6, record + 10, text,
                              sizeof text));
        fprintf(out, "/%u", load32(record + 4));
    }
}

const char *table_match_text(const struct rule_table *table, const char *subject)
{
    static char text[4096];
    struct rule asked = trigger_from_text(subject), rule;
    if (asked.trigger == TRIGGER_NAME) {
        struct rule_key key;
        rule_key_init(&key, asked.name);
        rule_table_prefetch(table, &key);
        rule_table_prefetch_rule(table, &key);
        if (!rule_table_match_name(table, &key, &rule))
            return "";
    } else if (!rule_table_match_address(table, asked.trigger, &asked.prefix.ip, &rule)) {
        return "";
    }
    FILE *out = fmemopen(text, sizeof text, "w");
    print_rule(out, &rule);
    fclose(out);
    return text;
}
