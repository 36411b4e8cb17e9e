#include <criterion/criterion.h>

#include "control/json/to_json.h"
#include "validator/base/util.h"

/* Snapshots hold these names, and scripts read them. */
Test(to_json, the_names_of_reasons_stay)
{
    static const char *const stored[] = {
        "secure",
        "no_anchor",
        "configured_insecure",
        "unsigned_delegation",
        "opt_out",
        "not_signable",
        "unsupported_algorithm",
        "unsupported_digest",
        "nsec3_iterations",
        "blocked",
        "censored",
        "filtered",
    };
    for (size_t i = 0; i < COUNT_OF(stored); i++) {
        char text[REASON_NAME_SIZE];
        struct bytes given = {(const uint8_t *)stored[i], strlen(stored[i])};
        cr_expect_str_eq(reason_name(reason_named(given), text), stored[i]);
    }
}

Test(to_json, any_rdata_becomes_short_printable_text)
{
    unsigned seed = 1;
    for (int round = 0; round < 50000; round++) {
        uint8_t bytes[400];
        uint16_t size = (uint16_t)(rand_r(&seed) % (round % 4 ? 24 : sizeof bytes));
        for (size_t i = 0; i < size; i++) /* small numbers make likely lengths */
            bytes[i] = (uint8_t)(rand_r(&seed) % (rand_r(&seed) % 2 ? 4 : 256));
        json_auto_t *text = json_rdata((uint16_t)(rand_r(&seed) % 66),
                                       &(struct rdata){.bytes = bytes, .size = size});
        const char *at = json_string_value(text);
        while (at && *at >= ' ' && *at <= '~')
            at++;
        if (!at || *at || json_string_length(text) > RDATA_TEXT_SHOWN)
            cr_assert_fail("round %d", round);
    }
}
