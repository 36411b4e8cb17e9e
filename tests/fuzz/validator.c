/* The validator ends, within its budget, with an answer that can be sent. The input is a byte of
 * options and then responses, each after its length; the first is the one to validate. Signatures
 * can be taken as good, or a fuzzer would never get past them. */
#include "dataplane/cache/create.h"
#include "dataplane/cache/spans.h"
#include "dataplane/reply/encode.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/example.h"
#include "validator/wire/upstream.h"

static void send_to(uint16_t edns_flags, struct question asked, const struct cached_answer *cached)
{
    static const struct settings settings = {.edns_size = 1232};
    static struct worker_context context = {.settings = &settings, .now = 5};
    static uint8_t wire[DNS_MAX_MESSAGE];
    struct request request = {.client.transport = TRANSPORT_TCP, .path.max_reply = sizeof wire};
    query_parse(&request.query, wire, query_write(wire, 0, FLAG_CD, asked, 1232));
    request.query.edns_flags = edns_flags;
    size_t size = encode_reply(&(struct encoder){&context}, &request,
                               (struct reply){REPLY_ANSWER, .answer = cached}, wire,
                               &(struct reply_summary){0});
    struct arena arena = {0};
    struct message message;
    REQUIRE(message_parse(&message, &arena, wire, size) != REASON_MALFORMED);
    arena_free(&arena);
}

static void send_both_ways(struct question asked, const struct answer *answer)
{
    struct answer_item *item = cached_answer_new(asked, answer, 0);
    if (item) {
        send_to(0, asked, answer_item_value(item));
        send_to(EDNS_DO, asked, answer_item_value(item));
    }
    free(item);
}

static void answer_again_from_spans(const struct trust_policy *policy, struct question asked,
                                    const struct answer *answer)
{
    struct caches caches;
    struct synthesis synthesis;
    REQUIRE(caches_init(&caches, 1 << 18, 1));
    spans_learn(&caches, reclaimer_reader(caches.reclaimer, 0), answer, 0);
    if (spans_answer(&caches, policy, asked, 0, &synthesis))
        send_both_ways(asked, &synthesis.answer);
    caches_free(&caches);
}

static void validate(struct driver *driver, struct bytes response)
{
    struct cursor cursor = cursor_over(response.data, response.size);
    struct name_buf name;
    cursor_take(&cursor, DNS_HEADER_SIZE);
    struct question asked = {.name = name_read(&cursor, &name)};
    asked.type = cursor_u16(&cursor);
    const struct answer *answer = driver_validate(driver, asked, response);
    const struct work *work = validation_work(driver->validation);
    REQUIRE(answer->verdict.reason && answer->ttl <= MAX_TTL);
    REQUIRE(work->verifications <= 2 * MAX_VERIFICATIONS && work->links <= MAX_LINKS);
    send_both_ways(asked, answer);
    if (answer->evidence)
        answer_again_from_spans(&driver->policy, asked, answer);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct driver drivers[2];
    if (!drivers[0].now) {
        example_use_nsec(&drivers[0]);
        example_use_nsec3(&drivers[1]);
    }
    struct cursor cursor = cursor_over(data, size);
    uint8_t options = cursor_u8(&cursor);
    struct driver *driver = &drivers[options & 1];
    driver->gullible = options & 2;
    driver->policy.ds2_type = options & 4 ? 65300 : 0;
    driver->response_count = 1; /* the zone's keys */
    while (cursor_left(&cursor) > 2 && driver->response_count < DRIVER_MAX_RESPONSES) {
        size_t length = cursor_u16(&cursor);
        length = length < cursor_left(&cursor) ? length : cursor_left(&cursor);
        driver->responses[driver->response_count++] =
            (struct bytes){cursor_take(&cursor, length), length};
    }
    if (driver->response_count > 1)
        validate(driver, driver->responses[1]);
    return 0;
}
