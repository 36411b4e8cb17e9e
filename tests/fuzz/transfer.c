/* The response to a zone transfer. The first byte says whether a key is in use, and whether the
 * changes since serial 1 were asked for. Messages follow as on TCP. */
#include "control/rewrite/transfer.h"

#include "dataplane/rules/rule_builder.h"
#include "tests/fuzz/fuzz.h"

#define ORIGIN name_over((const uint8_t *)"\3rpz")

static struct rule_table *first_version(void)
{
    static const uint8_t soa[32] = {[1] = TYPE_SOA, [3] = CLASS_IN, [9] = 22, [15] = 1};
    struct rule_builder *builder = rule_builder_new(RULE_LIMITS_DEFAULT);
    rule_builder_set_soa(builder, (struct bytes){soa, sizeof soa});
    rule_builder_add(builder, &(struct rule){TRIGGER_NAME, name_over((const uint8_t *)"\3one")});
    return rule_builder_finish(builder, NULL, &(struct error){0});
}

static enum transfer_status take_all(struct transfer *transfer, struct cursor cursor)
{
    enum transfer_status status = TRANSFER_GOING;
    while (status == TRANSFER_GOING) {
        size_t size = cursor_u16(&cursor);
        const uint8_t *wire = cursor_take(&cursor, size);
        if (!wire)
            break;
        uint8_t *alone = malloc(size ?: 1); /* so that a read past its end is seen */
        REQUIRE(alone);
        struct error error = {""};
        status =
            transfer_take(transfer, (struct bytes){memcpy(alone, wire, size), size}, 0, &error);
        REQUIRE((status >= TRANSFER_FAILED) == (*error.text != '\0'));
        free(alone);
    }
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct rule_table *base;
    base = base ?: first_version();
    struct cursor cursor = cursor_over(data, size);
    uint8_t choices = cursor_u8(&cursor);
    struct tsig_key key = {.secret_size = choices & 1 ? 6 : 0, .secret = "secret"};
    REQUIRE(base && name_from_text(&key.name, "key") &&
            tsig_algorithm_named(&key.algorithm, "hmac-sha256"));
    const struct rule_table *held = choices & 2 ? base : NULL;
    struct transfer *transfer =
        transfer_new(&(struct transfer_request){ORIGIN, &key, soa_of_table(held), held});
    uint8_t query[TRANSFER_MAX_QUERY];
    REQUIRE(transfer && transfer_query(transfer, query, 0) > 0);
    if (take_all(transfer, cursor) == TRANSFER_COMPLETE) {
        struct transfer_report report;
        struct rule_table *table = transfer_finish(transfer, &report, &(struct error){0});
        REQUIRE(!table || soa_of_table(table).exists);
        REQUIRE(!table || !held || (int32_t)(soa_of_table(table).serial - 1) > 0);
        rule_table_free(table);
    }
    transfer_free(transfer);
    return 0;
}
