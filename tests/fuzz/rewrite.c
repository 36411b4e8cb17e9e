/* Whatever an answer holds, its rewriting ends with a reply that can be read, and without AD if a
 * rule has changed it. The input is a byte of options and a response, which also stands for the
 * answer to every further question. */
#include "control/config/load.h"
#include "dataplane/reply/encode.h"
#include "dataplane/rewrite/rewriter.h"
#include "dataplane/rules/rule_builder.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/example.h"
#include "validator/base/util.h"
#include "validator/wire/upstream.h"

enum {
    GULLIBLE = 1,
    FURTHER_ANSWERS_WAIT = 2,
    ASKS_FOR_AAAA = 4,
    SETS_CD = 8,
    IS_STALE = 16,
};

static uint8_t options;
static const struct answer *answer;
static struct answer_item *items[64];
static size_t item_count;

static struct reply reply_for(struct question question)
{
    REQUIRE(item_count < COUNT_OF(items));
    struct answer_item *item = items[item_count++] = cached_answer_new(question, answer, 0);
    if (!item)
        return (struct reply){REPLY_FAILURE, .reason = REASON_TOO_LARGE};
    bool is_stale = (options & IS_STALE) && !reason_is_failure(answer->verdict.reason);
    return (struct reply){is_stale ? REPLY_STALE_ANSWER : REPLY_ANSWER,
                          .answer = answer_item_value(item)};
}

static const struct cached_answer *find(struct rewriter *rewriter, const struct request *request,
                                        struct question question)
{
    (void)rewriter, (void)request;
    struct reply reply = reply_for(question);
    return reply_has_answer(reply) && !(options & FURTHER_ANSWERS_WAIT) ? reply.answer : NULL;
}

static void add_rule(struct rule_builder *builder, const char *name, struct rule rule)
{
    struct name_buf buffer;
    REQUIRE(name_from_text(&buffer, name));
    rule.name = name_of(&buffer);
    REQUIRE(rule_builder_add(builder, &rule));
}

static struct response_policy *make_policy(void)
{
    static const uint8_t alias[] = "\0\5\0\1\0\0\0\5\0\5\1*\1b";
    static const uint8_t address[] = "\0\1\0\1\0\0\0\5\0\4\1\2\3\4";
    static struct policy_hits hits;
    static struct response_policy policy = {1, 1, {{.text = "text", .hits = &hits}}};
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    struct rule redirect = {TRIGGER_WILDCARD, .action = ACTION_DATA, {alias, sizeof alias}};
    add_rule(builder, "w.example", redirect);
    add_rule(builder, "a", redirect);
    add_rule(builder, "n", (struct rule){TRIGGER_DOMAIN, .action = ACTION_NXDOMAIN});
    struct rule data = {TRIGGER_ANSWER, .action = ACTION_DATA, {address, sizeof address - 1}};
    prefix_parse(&data.prefix, "0.0.0.0/1");
    add_rule(builder, ".", data);
    name_from_text(&policy.zones[0].name, "zone");
    policy.zones[0].table = rule_builder_finish(builder, NULL, &(struct error){0});
    return &policy;
}

static void rewrite(struct rewriter *rewriter, struct question asked)
{
    static uint8_t wire[DNS_MAX_MESSAGE];
    struct request request = {.client.transport = TRANSPORT_TCP, .path.max_reply = sizeof wire};
    query_parse(&request.query, wire,
                query_write(wire, 0, FLAG_AD | (options & SETS_CD ? FLAG_CD : 0), asked, 1232));
    request.query.edns_flags = 0;
    uint64_t since = 0;
    struct reply reply;
    if (!rewrite_question(rewriter, &request, NULL, &reply))
        reply = rewrite_reply(rewriter, &request, reply_for(asked), &since);
    while (reply.kind == REPLY_LATER) {
        const struct detour *detour = detours_next(&rewriter->detours);
        request = detour->request;
        struct question wanted = {name_of(&detour->progress.draft.name), detour->type};
        reply = rewrite_reply(rewriter, &request, reply_for(wanted), &since);
    }
    size_t size = encode_reply(&(struct encoder){rewriter->context}, &request, reply, wire,
                               &(struct reply_summary){0});
    struct arena arena = {0};
    struct message message;
    REQUIRE(message_parse(&message, &arena, wire, size) != REASON_MALFORMED);
    REQUIRE(!rewriter->progress.by_policy || !(load16(wire + 2) & FLAG_AD));
    REQUIRE(rewriter->detours.bytes == 0);
    arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct driver driver;
    static struct config *config;
    static struct worker_context context = {.now = 5};
    static struct rewriter rewriter = {&context, find};
    if (!config) {
        char *flags[] = {"sigward", "--upstream=::2", "--dns64=64:ff9b::/96,exclude=8000::/1",
                         "--local-data=l CNAME x.a", "--local-data=*.l.b A 192.0.2.1"};
        config = config_load(COUNT_OF(flags), flags, NULL, NULL, &(struct error){0});
        REQUIRE(config);
        config->settings.response_policy = make_policy();
        context.settings = &config->settings;
        detours_init(&rewriter.detours);
        example_use_nsec(&driver);
    }
    if (size < 1)
        return 0;
    options = data[0];
    struct bytes response = {data + 1, size - 1};
    struct cursor cursor = cursor_over(response.data, response.size);
    struct name_buf name;
    cursor_take(&cursor, DNS_HEADER_SIZE);
    struct question asked = {.name = name_read(&cursor, &name)};
    asked.type = cursor_u16(&cursor);
    driver.gullible = options & GULLIBLE;
    answer = driver_validate(&driver, asked, response);
    if (options & ASKS_FOR_AAAA)
        asked.type = TYPE_AAAA;
    rewrite(&rewriter, asked);
    while (item_count > 0)
        free(items[--item_count]);
    return 0;
}
