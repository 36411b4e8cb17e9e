#include "control/import/convert.h"

#include "control/config/foreign.h"
#include "control/import/access.h"
#include "control/import/listeners.h"
#include "control/import/local.h"
#include "control/import/server.h"
#include "control/import/zones.h"

/* Without these, some clients get other answers than they did, or none. */
static const char noticed_by_clients[] =
    "access-control-tag-action access-control-tag-data interface-action interface-tag "
    "interface-tag-action interface-tag-data interface-view local-zone-override response-ip "
    "response-ip-data response-ip-tag dns64-ignore-aaaa dns64-synthall send-client-subnet "
    "quic-port dnscrypt-enable";

static void remark_on_the_rest(struct draft *draft)
{
    json_t *written = json_object();
    for (const struct draft_value *value = draft->values; value; value = value->next)
        json_object_set_new(written, value->key, json_true());
    for (struct statement *at = draft->statements; at; at = at->next) {
        if (at->has_remark || (at->became && json_object_get(written, at->became)))
            continue;
        const char *advice = foreign_advice(at->key);
        if (!advice && at->clause)
            advice = foreign_advice(at->clause->key);
        if (at->became)
            draft_remark(draft, at, REMARK_NOT_NEEDED, "nothing that is imported depends on it");
        else if (words_have(noticed_by_clients, at->key))
            draft_remark(draft, at, REMARK_TODO,
                         draft_format(draft, "this has no equivalent, and clients may notice; %s",
                                      advice ?: "see the manual"));
        else
            draft_remark(draft, at, REMARK_NO_EQUIVALENT, advice ?: "sigward has no such setting");
    }
    json_decref(written);
}

void convert(struct draft *draft)
{
    convert_listeners(draft);
    convert_access(draft);
    convert_forwarders(draft);
    convert_server(draft);
    convert_local_zones(draft); /* Unbound applies them before its policy zones */
    convert_policy_zones(draft);
    remark_on_the_rest(draft);
}
