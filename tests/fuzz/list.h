/* What the targets that read a policy zone or a list have in common: every rule is well formed, the
 * report is safe to log, and how the bytes are cut into pieces changes nothing. */
#pragma once

#include "control/rewrite/lists/reader.h"
#include "tests/fuzz/fuzz.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

static inline void require_record(struct bytes record)
{
    REQUIRE(record.size > DNS_RECORD_FIXED_SIZE && load16(record.data + 2) == CLASS_IN);
    struct cursor data = cursor_over(record.data + DNS_RECORD_FIXED_SIZE, load16(record.data + 8));
    REQUIRE(DNS_RECORD_FIXED_SIZE + data.end == record.size);
    struct arena arena = {0};
    const struct rdata *rdata = rdata_unpack(&arena, load16(record.data), &data);
    REQUIRE(rdata && rdata->size == data.end && !memcmp(rdata->canonical, data.base, data.end));
    arena_free(&arena);
}

static inline void require_rule(const struct rule *rule)
{
    if (rule->trigger == TRIGGER_CLIENT || rule->trigger == TRIGGER_ANSWER) {
        struct prefix network = prefix_network(&rule->prefix);
        REQUIRE(rule->prefix.length <= 128 && ip_equal(&network.ip, &rule->prefix.ip));
    } else {
        struct name_buf buf;
        struct cursor cursor = cursor_over(rule->name.wire, rule->name.size);
        struct name name = name_read(&cursor, &buf);
        REQUIRE(!cursor.failed && name_equal(name, rule->name) && name.labels == rule->name.labels);
    }
    if (rule->action == ACTION_DATA)
        require_record(rule->records);
    else
        REQUIRE(rule->action < ACTION_DATA && rule->records.size == 0);
}

static inline bool digest_rule(void *context, const struct rule *rule, struct error *error)
{
    uint64_t *digest = context;
    (void)error;
    require_rule(rule);
    *digest = *digest * 31 + rule->trigger + 8 * rule->action;
    for (size_t i = 0; i < rule->name.size; i++)
        *digest = *digest * 31 + rule->name.wire[i];
    return true;
}

static inline bool check_soa(void *context, struct bytes record, struct error *error)
{
    (void)context, (void)error;
    require_record(record);
    return true;
}

/* 0 if it is refused. */
static inline uint64_t digest_list(enum list_format format, const uint8_t *data, size_t size,
                                   size_t piece)
{
    uint64_t digest = 1;
    struct list_options options = {
        .format = format,
        .origin = name_over((const uint8_t *)"\3rpz\4test"),
        .exact = size % 4 == 0,
        .max_bytes = 1 << 20,
        .sink = {digest_rule, check_soa, &digest},
    };
    struct list_reader *reader = list_reader_new(&options);
    struct list_report report;
    struct error error = {""};
    for (size_t at = 0; at < size; at += piece)
        list_reader_feed(reader, data + at, MIN(piece, size - at), &error);
    bool done = list_reader_finish(reader, &report, &error);
    list_reader_free(reader);
    REQUIRE(done ? report.rules || report.has_serial : error.text[0]);
    for (unsigned i = 0; i < report.bad_line_count; i++)
        for (const char *c = report.bad_lines[i].text; *c; c++)
            REQUIRE(*c >= ' ' && *c <= '~');
    return done ? digest + report.skipped[SKIP_MALFORMED] : 0;
}

static inline int fuzz_list(enum list_format format, const uint8_t *data, size_t size)
{
    REQUIRE(digest_list(format, data, size, size) == digest_list(format, data, size, size % 7 + 1));
    return 0;
}
