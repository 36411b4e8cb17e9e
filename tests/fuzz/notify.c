/* A NOTIFY from the address of a primary. The samples are signed at time 0, with the key below. */
#include "dataplane/notify/notify.h"

#include "dataplane/notify/primaries.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct primaries primaries = {.count = 1, .key = {.secret_size = 6, .secret = "secret"}};
    static struct response_policy policy = {.count = 1};
    static struct notify_inbox inbox;
    struct policy_zone *zone = &policy.zones[0];
    REQUIRE(name_from_text(&primaries.key.name, "key") && name_from_text(&zone->name, "rpz") &&
            tsig_algorithm_named(&primaries.key.algorithm, "hmac-sha256"));
    zone->primaries = &primaries;
    zone->inbox = &inbox;
    inbox.senders = 0;

    uint8_t reply[DNS_CLASSIC_UDP_SIZE];
    size_t written =
        notify_answer(&policy, &(struct notify_message){{data, size}}, reply, sizeof reply);
    if (written == 0)
        return 0;
    /* It is well formed, and says whether it was taken. */
    REQUIRE(tsig_find(&(struct tsig_record){0}, (struct bytes){reply, written}));
    REQUIRE((load16(reply + 2) & FLAG_QR) && memcmp(reply, data, 2) == 0);
    REQUIRE(((load16(reply + 2) & FLAG_RCODE) == RCODE_NOERROR) == (inbox.senders != 0));
    return 0;
}
