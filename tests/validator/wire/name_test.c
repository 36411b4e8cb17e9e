#include <criterion/criterion.h>

#include "tests/support/messages.h"
#include "validator/base/util.h"

Test(name, canonical_order_of_rfc4034)
{
    static const char *const sorted[] = {
        "example",   "a.example",       "yljkjljk.a.example", "Z.a.example",     "zABC.a.EXAMPLE",
        "z.example", "\\001.z.example", "*.z.example",        "\\200.z.example",
    };
    for (size_t i = 0; i < COUNT_OF(sorted); i++) {
        for (size_t j = 0; j < COUNT_OF(sorted); j++) {
            int order = name_compare(name(sorted[i]), name(sorted[j]));
            cr_expect_eq((order > 0) - (order < 0), (i > j) - (i < j), "%zu and %zu", i, j);
        }
    }
}

Test(name, ancestry_goes_by_labels_not_bytes)
{
    cr_expect(name_within(name("a.b.c"), name("B.c")));
    cr_expect(name_within(name("c"), NAME_ROOT));
    cr_expect_not(name_below(name("c"), name("c")));
    cr_expect_not(name_within(name("c"), name("b.c")));
    cr_expect_not(name_within(name("a\\001b.c"), name("b.c")));
}

Test(name, only_capitals_are_folded_at_any_length_and_place)
{
    for (size_t length = 1; length <= LABEL_MAX_SIZE; length++) {
        for (size_t first = 0; first <= UINT8_MAX; first++) {
            uint8_t wire[LABEL_MAX_SIZE + 2] = {(uint8_t)length};
            for (size_t i = 1; i <= length; i++)
                wire[i] = (uint8_t)(first + i);
            struct name_buf buf;
            struct name folded = name_fold(&buf, wire);
            bool right = folded.size == length + 2;
            for (size_t i = 0; i < folded.size; i++)
                right &= folded.wire[i] == wire[i] + (wire[i] >= 'A' && wire[i] <= 'Z' ? 32 : 0);
            if (!right)
                cr_assert_fail("%zu octets from %zu", length, first);
        }
    }
}

Test(name, text_is_escaped)
{
    char text[NAME_TEXT_SIZE];
    cr_expect_str_eq(name_to_text(name("A\\.b\\010\"\\255.c"), text), "a\\046b\\010\\034\\255.c.");
    cr_expect_str_eq(name_to_text(NAME_ROOT, text), ".");
}

Test(name, bad_text_is_refused)
{
    static const char *const bad[] = {"",      "..",  ".a",  "a..b",    "a b",
                                      "\\256", "\\1", "a\\", "\xc3\xa9"};
    struct name_buf buf;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        cr_expect_not(name_from_text(&buf, bad[i]), "%s", bad[i]);

    char text[300] = "";
    memset(text, 'a', 254);
    text[63] = text[127] = text[191] = '.';
    cr_expect_not(name_from_text(&buf, text));
    text[253] = '\0';
    cr_expect(name_from_text(&buf, text) && buf.size == NAME_MAX_SIZE);
    text[63] = 'a';
    cr_expect_not(name_from_text(&buf, text));
}

static size_t unpack_at(size_t offset, const char *body, size_t size)
{
    uint8_t message[64] = {0};
    uint8_t out[NAME_MAX_SIZE];
    memcpy(message + DNS_HEADER_SIZE, body, size);
    struct cursor cursor = {message, offset, DNS_HEADER_SIZE + size};
    size_t unpacked = name_unpack(&cursor, out);
    cr_expect_eq(cursor.failed, unpacked == 0);
    return unpacked;
}

Test(name, pointers_must_lead_backwards)
{
    cr_expect_eq(unpack_at(15, "\1a\0\1b\xc0\x0c", 7), 5);
    cr_expect_eq(unpack_at(12, "\xc0\x0c", 2), 0);
    cr_expect_eq(unpack_at(12, "\1a\xc0\x0c", 4), 0);
    cr_expect_eq(unpack_at(12, "\xc0\x0e\0", 3), 0);
    cr_expect_eq(unpack_at(12, "\xc0\x02", 2), 0);
    cr_expect_eq(unpack_at(15, "\1a\0\xc0", 4), 0);
    cr_expect_eq(unpack_at(12, "\1a", 2), 0);
}

Test(name, a_whole_name_reads_as_any_other_at_every_size)
{
    unsigned seed = 1;
    for (size_t round = 0; round < 30000; round++) {
        size_t size = 1 + round % 300;
        uint8_t *wire = malloc(size);
        for (size_t i = 0; i < size; i++)
            wire[i] = (uint8_t)rand_r(&seed);
        for (size_t at = 0; at < size; at += 1 + (size_t)wire[at])
            wire[at] = rand_r(&seed) % 8 ? (uint8_t)(rand_r(&seed) % 66) : 0;
        struct cursor one = cursor_over(wire, size), other = one, third = one;
        struct name_buf whole, any;
        uint8_t as_is[NAME_MAX_SIZE], unpacked[NAME_MAX_SIZE];
        bool read = name_read_whole(&one, &whole, as_is);
        struct name name = name_read(&other, &any);
        if (read == other.failed || one.failed != other.failed || one.at != other.at ||
            (read && (!name_equal(name_of(&whole), name) || whole.labels != name.labels ||
                      memcmp(as_is, unpacked, name_unpack(&third, unpacked)) != 0)))
            cr_assert_fail("they differ in round %zu", round);
        free(wire);
    }
}
