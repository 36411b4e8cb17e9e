/* Writes the fuzzers' first inputs into the folders frame, query, response and validator of the
 * current directory. */
#include <stdio.h>

#include "dataplane/port/frame.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/example.h"
#include "validator/base/util.h"
#include "validator/wire/upstream.h"

#define SIGNED(owner, type, labels, signer)                                                        \
    "," owner " IN RRSIG " type " 5 " labels " 60 20300101000000 20000101000000 38519 " signer     \
    " AAAA,"
#define KEY "256 3 15 l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4="

/* Paths that the RFCs' examples do not take. */
static const struct example others[] = {
    {0, "c.example", TYPE_MX, 0,
     "c.example. IN CNAME xx.example." SIGNED("c.example.", "CNAME", "2", "example."), ""},
    {0, "xx.d.example", TYPE_A, 0,
     "d.example. IN DNAME example." SIGNED(
         "d.example.", "DNAME", "2",
         "example.") "xx.d.example. IN CNAME xx.example., xx.example A"},
    {0, "xx.example", TYPE_ANY, 0, "xx.example A, xx.example HINFO, xx.example NSEC"},
    {0, "n.example", TYPE_A, 0, "",
     "n.example. IN NSEC \\000.n.example. RRSIG NSEC TYPE128" SIGNED("n.example.", "NSEC", "2",
                                                                     "example.")},
    {0, "other", TYPE_NAPTR, 0, "other. IN NAPTR 1 2 a b c d.other., other. IN SRV 1 2 3 other."},
    {0, "x.k.example", TYPE_A, 0,
     "x.k.example. IN A 192.0.2.1, x.k.example. IN RRSIG A 15 3 60 20300101000000 20000101000000 "
     "3612 k.example. AAAA"},
};

static void save(const char *target, const uint8_t *bytes, size_t size)
{
    static unsigned number;
    char path[64];
    snprintf(path, sizeof path, "%s/seed-%u", target, number++);
    FILE *file = fopen(path, "wb");
    REQUIRE(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

static void save_frames(const uint8_t *query, size_t size)
{
    for (int i = 0; i < 4; i++) {
        struct return_path path = {.ethernet = {{2}, {4}, i & 1, 7}};
        address_parse(&path.local, i & 2 ? "2001:db8::1" : "192.0.2.1", 4000);
        address_parse(&path.peer, i & 2 ? "2001:db8::53" : "192.0.2.53", DNS_PORT);
        uint8_t frame[512];
        memcpy(frame + frame_header_size(&path), query, size);
        save("frame", frame, frame_wrap(frame, &path, size));
    }
}

static uint8_t *append(uint8_t *at, struct bytes message)
{
    store16(at, (uint16_t)message.size);
    return mempcpy(at + 2, message.data, message.size);
}

static void save_all(struct example_list list, const struct driver *driver, uint8_t options)
{
    for (const struct example *example = list.items; example < list.items + list.count; example++) {
        static uint8_t input[DNS_MAX_MESSAGE];
        struct question asked = question(example->owner, example->type);
        size_t size = query_write(input, 1, FLAG_RD, asked, 1232);
        save("query", input, size);
        save_frames(input, size);
        struct bytes wire = example_response(example);
        save("response", wire.data, wire.size);

        memcpy(input + 1, wire.data, wire.size);
        input[0] = (uint8_t)(1 + 2 * (example - list.items));
        save("rewrite", input, 1 + wire.size);

        input[0] = options;
        uint8_t *end = append(input + 1, wire);
        for (size_t i = 1; i < driver->response_count; i++)
            end = append(end, driver->responses[i]);
        save("validator", input, (size_t)(end - input));
    }
}

int main(void)
{
    struct driver driver = {0};
    example_use_nsec3(&driver);
    save_all(examples_of_rfc5155, &driver, 1);
    save_all(examples_of_rfc5155, &driver, 3);
    driver_free(&driver);

    example_use_nsec(&driver);
    save_all(examples_of_rfc4035, &driver, 0);
    save_all(examples_of_rfc4035, &driver, 2);
    example_serve(&driver, question("k.example", TYPE_DS), 0,
                  "k.example. IN DS 3612 15 1 f4132b11391d5452f9c01bc4b59f3a91032c01f1" SIGNED(
                      "k.example.", "DS", "2", "example."),
                  "");
    example_serve(&driver, question("k.example", TYPE_DNSKEY), 0,
                  "k.example. IN DNSKEY " KEY ", k.example. IN RRSIG DNSKEY 15 2 60 20300101000000 "
                  "20000101000000 3612 k.example. AAAA",
                  "");
    save_all((struct example_list){others, COUNT_OF(others)}, &driver, 2);
    driver_free(&driver);
    return 0;
}
