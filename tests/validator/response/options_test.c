#include "validator/response/options.h"

#include <criterion/criterion.h>

#include "tests/support/messages.h"

#define OPTIONS(text) with_options((struct bytes){(const uint8_t *)(text), sizeof(text) - 1})

static const struct subnet_option sent = {SUBNET_FAMILY_IPV4, 22, {192, 0, 4}};

static struct bytes with_options(struct bytes options)
{
    static uint8_t wire[1024];
    size_t size = query_write(wire, 0, FLAG_QR, question("example", TYPE_A), 1232);
    store16(wire + size - 2, (uint16_t)options.size);
    memcpy(wire + size, options.data, options.size);
    return (struct bytes){wire, size + options.size};
}

static int scope_of(struct bytes message)
{
    uint8_t scope;
    return response_subnet_scope(message, &sent, &scope) ? scope : -1;
}

Test(response_options, the_scope_is_no_longer_than_the_subnet)
{
    cr_expect_eq(scope_of(OPTIONS("")), 0);
    cr_expect_eq(scope_of(OPTIONS("\0\3\0\0"
                                  "\0\10\0\7\0\1\26\20\300\0\4")),
                 16);
    cr_expect_eq(scope_of(OPTIONS("\0\10\0\7\0\1\26\377\300\0\4")), 22);
}

Test(response_options, another_subnet_is_no_echo)
{
    cr_expect_eq(scope_of(OPTIONS("\0\10\0\7\0\2\26\20\300\0\4")), -1, "the family");
    cr_expect_eq(scope_of(OPTIONS("\0\10\0\7\0\1\30\20\300\0\4")), -1, "the length");
    cr_expect_eq(scope_of(OPTIONS("\0\10\0\7\0\1\26\20\300\0\10")), -1, "the address");
    cr_expect_eq(scope_of(OPTIONS("\0\10\0\6\0\1\26\20\300\0")), -1, "a short address");
    cr_expect_eq(scope_of(OPTIONS("\0\10\0\7\0\1")), -1, "an option that is cut off");
}

Test(response_options, an_agent_is_one_whole_name_below_the_root)
{
    struct name_buf agent;
    cr_assert(response_report_agent(OPTIONS("\0\22\0\6\1A\2bc\0"), &agent));
    cr_expect(name_equal(name_of(&agent), name("a.bc")));
    cr_expect_not(response_report_agent(OPTIONS("\0\22\0\0"), &agent));
    cr_expect_not(response_report_agent(OPTIONS("\0\22\0\1\0"), &agent));
    cr_expect_not(response_report_agent(OPTIONS("\0\22\0\4\1a\300\14"), &agent));
    cr_expect_not(response_report_agent(OPTIONS("\0\22\0\4\1a\0\0"), &agent));
}
