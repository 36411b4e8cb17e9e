/* The options of a response from the farm: a scope never exceeds the subnet that was sent, an agent
 * is a whole name, and our own query reads back as an echo of its subnet. */
#include "tests/fuzz/fuzz.h"
#include "validator/response/block.h"
#include "validator/response/options.h"

enum {
    SUBNET_SIZE = 2 + 16, /* the input starts with the subnet that was sent */
};

static struct subnet_option read_subnet(const uint8_t *data)
{
    bool is_v4 = data[0] & 1;
    struct subnet_option subnet = {is_v4 ? SUBNET_FAMILY_IPV4 : SUBNET_FAMILY_IPV6,
                                   data[1] % (is_v4 ? 33 : 129)};
    for (unsigned bit = 0; bit < subnet.length; bit++)
        subnet.address[bit / 8] |= data[2 + bit / 8] & 0x80 >> bit % 8;
    return subnet;
}

static void check_own_query(struct name name, struct subnet_option sent)
{
    uint8_t query[QUERY_MAX_SIZE], scope;
    size_t size = query_write(query, 0, 0, (struct question){name, TYPE_A}, 1232);
    struct bytes message = {query, query_add_subnet(query, size, &sent)};
    REQUIRE(response_subnet_scope(message, &sent, &scope) && scope == 0);
    sent.address[0] ^= 0x80;
    REQUIRE(response_subnet_scope(message, &sent, &scope) == (sent.length == 0));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < SUBNET_SIZE)
        return 0;
    struct subnet_option sent = read_subnet(data);
    struct bytes response = {data + SUBNET_SIZE, size - SUBNET_SIZE};
    uint8_t scope;
    REQUIRE(!response_subnet_scope(response, &sent, &scope) || scope <= sent.length);
    struct name_buf agent;
    bool has_agent = response_report_agent(response, &agent);
    REQUIRE(!has_agent ||
            (agent.labels > 0 && name_over_within(agent.wire, agent.size).size == agent.size));
    struct block block = block_in(response);
    REQUIRE(!block.reason || block.text.data + block.text.size <= data + size);
    check_own_query(has_agent ? name_of(&agent) : NAME_ROOT, sent);
    return 0;
}
