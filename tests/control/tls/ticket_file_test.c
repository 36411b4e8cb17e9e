#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "control/tls/ticket_file.h"

#define ONE "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
#define TWO "Zm9yIGEgdGVzdCwgYW5kIG5vIHNlY3JldCBhdCBhbGwuLi4="

static struct error error;

/* Empty on failure. */
static struct ticket_key_list read_bytes(const void *bytes, size_t size)
{
    int fd = memfd_create("keys", 0);
    cr_assert_eq(write(fd, bytes, size), (ssize_t)size);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct ticket_key_list keys = {0};
    if (!ticket_file_read(path, &keys, &error))
        keys.count = 0;
    close(fd);
    return keys;
}

static struct ticket_key_list read_text(const char *text)
{
    return read_bytes(text, strlen(text));
}

/* Nodes of different versions must agree. The values are HMAC-SHA256 by Python's hmac. */
Test(ticket_file, the_derivation_is_fixed)
{
    struct ticket_key_list keys = read_text(ONE "\n");
    cr_assert_eq(keys.count, 1);
    cr_assert_arr_eq(keys.items[0].name, "\xbe\x15\xd7\x47\x52\xc9\x15\x34", 8);
    cr_assert_arr_eq(keys.items[0].cipher, "\x95\x8b\x46\x10\xa2\x0d\x90\x40", 8);
    cr_assert_arr_eq(keys.items[0].mac, "\x0d\xd4\x4a\x5b\x27\x25\xbb\xe4", 8);
}

Test(ticket_file, it_reads_the_same_however_it_is_saved)
{
    struct ticket_key_list clean = read_text(ONE "\n" TWO "\n");
    cr_assert_eq(clean.count, 2);
    static const char *const saved[] = {
        ONE "\n" TWO,
        "\xef\xbb\xbf" ONE "\r\n" TWO "\r\n",
        "# cl\xc3\xa9s\n\n  " ONE " \t# May\n\n" TWO "\n\n",
        "# cl\xe9s\r" ONE "\r" TWO "\r",
    };
    for (size_t i = 0; i < sizeof saved / sizeof *saved; i++) {
        struct ticket_key_list keys = read_text(saved[i]);
        cr_assert_arr_eq(&keys, &clean, sizeof keys, "case %zu", i);
    }
    struct ticket_key_list wide =
        read_bytes(u"\ufeff" ONE "\r\n" TWO, sizeof(u"." ONE ".." TWO) - 2);
    cr_assert_arr_eq(&wide, &clean, sizeof wide);
}

Test(ticket_file, random_bytes_are_keys_too)
{
    unsigned seed = 17;
    for (unsigned round = 0; round < 500; round++) {
        uint8_t bytes[160];
        for (size_t i = 0; i < sizeof bytes; i++)
            bytes[i] = (uint8_t)rand_r(&seed);
        bytes[0] = round % 2 ? '#' : bytes[0];
        cr_assert_eq(read_bytes(bytes, 48).count, 1);
        struct ticket_key_list both = read_bytes(bytes, 160), second = read_bytes(bytes + 80, 80);
        cr_assert(both.count == 2 && second.count == 1);
        cr_assert_arr_eq(&both.items[1], &second.items[0], sizeof second.items[0]);
    }
}

Test(ticket_file, a_bad_file_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {"", "no key"},
        {"# to be filled in by whoever runs the fleet\n", "no key"},
        {"# \xc3\xa0 remplir par celui qui exploite les serveurs\n", "no key"},
        {ONE "\nsecret\n", "key 2 is shorter"},
        {"\x01\x02\x03\xff", "key 1 is shorter"},
        {ONE "\n" ONE "\n" ONE "\n" ONE "\n" ONE "\n" ONE "\n" ONE "\n" ONE "\n" ONE, "over 8"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        cr_assert_eq(read_text(cases[i][0]).count, 0, "case %zu", i);
        cr_assert_not_null(strstr(error.text, cases[i][1]), "%s", error.text);
    }
}
