#include "validator/response/options.h"

#include "validator/base/util.h"
#include "validator/wire/header.h"

struct cursor response_options(struct bytes response)
{
    struct cursor cursor = cursor_over(response.data, response.size);
    struct header header = header_read(&cursor);
    struct record record;
    name_read(&cursor, &record.owner);
    cursor_take(&cursor, 4);
    unsigned first_additional = (unsigned)header.answers + header.authorities;
    for (unsigned i = 0; i < first_additional + header.additionals && !cursor.failed; i++) {
        record_read(&cursor, &record);
        if (!cursor.failed && record.type == TYPE_OPT && i >= first_additional)
            return record.data;
    }
    return (struct cursor){0};
}

/* An echo of a /0 may name the address that the resolver has used in its place. */
static bool echoes(struct bytes value, const struct subnet_option *sent)
{
    size_t size = subnet_option_address_size(sent);
    return value.data && value.size >= SUBNET_OPTION_FIXED_SIZE &&
           (sent->length == 0 ||
            (value.size == SUBNET_OPTION_FIXED_SIZE + size && load16(value.data) == sent->family &&
             value.data[2] == sent->length &&
             memcmp(value.data + SUBNET_OPTION_FIXED_SIZE, sent->address, size) == 0));
}

bool response_subnet_scope(struct bytes response, const struct subnet_option *sent, uint8_t *scope)
{
    *scope = 0;
    for (struct cursor options = response_options(response); cursor_left(&options) > 0;) {
        struct bytes value;
        if (option_read(&options, &value) != OPTION_CLIENT_SUBNET)
            continue;
        if (!echoes(value, sent))
            return false;
        *scope = MAX(*scope, MIN(value.data[3], sent->length)); /* RFC 7871 7.3.1 */
    }
    return true;
}

bool response_has_subnet(struct bytes response)
{
    for (struct cursor options = response_options(response); cursor_left(&options) > 0;)
        if (option_read(&options, &(struct bytes){0}) == OPTION_CLIENT_SUBNET)
            return true;
    return false;
}

bool response_report_agent(struct bytes response, struct name_buf *agent)
{
    for (struct cursor options = response_options(response); cursor_left(&options) > 0;) {
        struct bytes value;
        if (option_read(&options, &value) != OPTION_REPORT_CHANNEL || !value.data)
            continue;
        uint8_t as_is[NAME_MAX_SIZE];
        struct cursor name = cursor_over(value.data, value.size);
        return name_read_whole(&name, agent, as_is) && cursor_left(&name) == 0 && agent->labels > 0;
    }
    return false;
}
