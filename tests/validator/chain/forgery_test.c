/* A property: whatever is done to a secure response or to the keys behind it, the result is either
 * a failure or the same answer, still secure. */
#include <criterion/criterion.h>

#include "tests/support/example.h"
#include "validator/wire/header.h"

enum {
    ROUNDS = 1500, /* for each example */
};

static unsigned seed = 1;

static size_t below(size_t limit)
{
    return limit ? (size_t)rand_r(&seed) % limit : 0;
}

static size_t question_end(struct bytes wire)
{
    return DNS_HEADER_SIZE + name_over(wire.data + DNS_HEADER_SIZE).size + 4UL;
}

/* Takes a record out by changing its class, which leaves compression pointers whole. */
static void strip_a_record(uint8_t *bytes, size_t size)
{
    struct cursor cursor = cursor_over(bytes, size);
    struct header header = header_read(&cursor);
    cursor.at = question_end((struct bytes){bytes, size});
    struct record record = {0};
    for (size_t left = 1 + below((size_t)header.answers + header.authorities); left > 0; left--)
        record_read(&cursor, &record);
    if (!cursor.failed)
        store16(bytes + record.data.at - 8, CLASS_CH);
}

static struct bytes damaged(struct bytes wire, uint8_t *bytes)
{
    size_t start = question_end(wire);
    memcpy(bytes, wire.data, wire.size);
    for (size_t changes = 1 + below(3); changes > 0; changes--) {
        size_t at = start + below(wire.size - start);
        size_t kind = below(5);
        if (kind == 0)
            bytes[at] ^= 1 << below(8);
        else if (kind == 1)
            bytes[at] = bytes[start + below(wire.size - start)];
        else if (kind == 2)
            bytes[3] ^= RCODE_NXDOMAIN;
        else
            strip_a_record(bytes, wire.size);
    }
    return (struct bytes){bytes, wire.size};
}

static bool has_same_records(const struct rrset *kept, const struct message *truth)
{
    const struct rrset *real = message_find(truth, kept->section, kept->owner, kept->type);
    bool same = real && real->records.count == kept->records.count;
    for (size_t i = 0; same && i < real->records.count; i++)
        same = rdata_compare(real->sorted[i], kept->sorted[i]) == 0;
    return same;
}

static unsigned attack(struct driver *driver, const struct example *example)
{
    struct bytes wire = example_response(example);
    struct bytes keys = driver->responses[0];
    struct message truth = parsed(wire);
    struct question asked = question(example->owner, example->type);
    unsigned failures = 0;
    for (unsigned round = 0; round < ROUNDS; round++) {
        uint8_t bytes[4096];
        bool on_keys = round % 4 == 0;
        driver->responses[0] = on_keys ? damaged(keys, bytes) : keys;
        const struct answer *answer =
            driver_validate(driver, asked, on_keys ? wire : damaged(wire, bytes));
        if (reason_is_failure(answer->verdict.reason)) {
            failures++;
            continue;
        }
        cr_assert_eq(answer->verdict.reason, REASON_SECURE, "%s, round %u", example->owner, round);
        cr_assert_eq(answer->rcode, example->rcode);
        cr_assert_eq(answer->rrsets[0]->section == SECTION_ANSWER, *example->answer != '\0');
        for (size_t i = 0; i < answer->count; i++)
            cr_assert(has_same_records(answer->rrsets[i], &truth) && answer->rrsets[i]->ttl <= 3600,
                      "%s, round %u", example->owner, round);
    }
    driver->responses[0] = keys;
    return failures;
}

static void attack_all(void (*use)(struct driver *), struct example_list list)
{
    struct driver driver = {0};
    use(&driver);
    for (const struct example *example = list.items; example < list.items + list.count; example++) {
        if (example->expected != REASON_SECURE)
            continue;
        unsigned failures = attack(&driver, example);
        cr_expect(failures > ROUNDS / 2 && failures < ROUNDS, "both outcomes must occur");
    }
    driver_free(&driver);
}

Test(forgery, with_nsec)
{
    attack_all(example_use_nsec, examples_of_rfc4035);
}

Test(forgery, with_nsec3)
{
    attack_all(example_use_nsec3, examples_of_rfc5155);
}
