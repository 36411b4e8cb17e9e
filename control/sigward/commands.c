#include "control/sigward/commands.h"

#include <openssl/crypto.h>
#include <unistd.h>

#include "control/anchors/commands.h"
#include "control/cache/flush.h"
#include "control/cache/show.h"
#include "control/decision/command.h"
#include "control/farm/commands.h"
#include "control/json/to_json.h"
#include "control/process/allocator.h"
#include "validator/base/util.h"
#include "validator/crypto/arithmetic/backend.h"

static json_t *addresses_to_json(const struct address_list *list)
{
    json_t *array = json_array();
    char text[ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < list->count; i++)
        json_array_append_new(array, json_string(address_to_text(&list->items[i], text)));
    return array;
}

static json_t *anchors_to_json(const struct trust_policy *trust_policy, enum anchor_kind kind)
{
    json_t *array = json_array();
    char text[NAME_TEXT_SIZE];
    for (size_t i = 0; i < trust_policy->anchor_count; i++)
        if (trust_policy->anchors[i].kind == kind)
            json_array_append_new(array,
                                  json_string(name_to_text(trust_policy->anchors[i].name, text)));
    return array;
}

static json_t *rejections_to_json(const struct daemon *daemon)
{
    const struct address_list *farm = &daemon->workers.settings->upstream;
    json_t *object = json_object();
    char text[ADDRESS_TEXT_SIZE];
    for (unsigned i = 0; i < farm->count; i++)
        json_set_number(
            object, address_to_text(&farm->items[i], text),
            resolver_totals(dataplane_roster(daemon->workers.dataplane)->resolvers[i]).bogus);
    return object;
}

static json_t *run_status(struct call *call)
{
    const struct daemon *daemon = call->owner;
    static const char *const modes[] = {
        [IO_SOCKET] = "socket", [IO_XDP] = "xdp", [IO_DPDK] = "dpdk"};
    const struct settings *settings = daemon->workers.settings;
    struct dataplane_status status = dataplane_status(daemon->workers.dataplane);
    json_t *reply = json_pack("{ss si ss}", "version", SIGWARD_VERSION, "pid", getpid(), "io",
                              modes[settings->io]);
    if (settings->io != IO_SOCKET) {
        json_set_text(reply, "interface", settings->interface);
        json_set_number(reply, "port_queues", status.port_queues);
        json_set_text(reply, "port_driver", status.port_driver);
        json_set_text(reply, "link",
                      dataplane_port_condition(daemon->workers.dataplane)->link_down ? "down"
                                                                                     : "up");
        if (settings->io == IO_DPDK && settings->vlan)
            json_set_number(reply, "vlan", settings->vlan);
    }
    json_set_number(reply, "workers", status.workers);
    json_set_number(reply, "uptime_seconds", status.uptime);
    json_object_set_new(reply, "listen", addresses_to_json(&settings->listen));
    if (encrypted_is_on(&settings->encrypted)) {
        json_object_set_new(reply, "listen_tls",
                            addresses_to_json(&settings->encrypted.listen_tls));
        json_object_set_new(reply, "listen_https",
                            addresses_to_json(&settings->encrypted.listen_https));
    }
    json_object_set_new(reply, "upstream", addresses_to_json(&settings->upstream));
    json_object_set_new(reply, "upstream_rejected", rejections_to_json(daemon));
    json_object_set_new(reply, "trust_anchors", anchors_to_json(&settings->policy, ANCHOR_TRUSTED));
    json_object_set_new(reply, "insecure", anchors_to_json(&settings->policy, ANCHOR_INSECURE));
    json_object_set_new(reply, "log_only", json_boolean(settings->log_only));
    json_object_set_new(reply, "draining", json_boolean(daemon->supervision.draining));
    reload_record_describe(&daemon->reloads, reply);
    json_set_number(reply, "cache_size", settings->cache_size);
    json_set_text(reply, "crypto", backend_name(settings->backend));
    json_set_text(reply, "openssl", OpenSSL_version(OPENSSL_VERSION_STRING));
    json_set_text(reply, "allocator", allocator_name());
    policy_control_describe(&daemon->policy, reply);
    return reply;
}

static json_t *run_stats(struct call *call)
{
    const struct daemon *daemon = call->owner;
    static const struct {
        const char *name;
        size_t offset;
    } counters[] = {
#define X(name, help) {#name, offsetof(struct counters, name)},
        COUNTERS(X)
#undef X
    };
    struct dataplane_status status = dataplane_status(daemon->workers.dataplane);
    json_t *reply = json_object();
    for (size_t i = 0; i < COUNT_OF(counters); i++)
        json_set_number(reply, counters[i].name,
                        workers_counter(&daemon->workers, counters[i].offset));
    const struct port_drops *drops = &dataplane_port_condition(daemon->workers.dataplane)->drops;
#define X(name, help) json_set_number(reply, #name, drops->name);
    PORT_DROPS(X)
#undef X
    json_set_number(reply, "packet_buffers", status.packet_buffers);
    json_set_number(reply, "cache_entries", status.answers.items);
    json_set_number(reply, "cache_links", status.links.items);
    json_set_number(reply, "cache_spans", status.spans.items);
    json_set_number(reply, "cache_bytes",
                    status.answers.bytes + status.links.bytes + status.spans.bytes +
                        status.failures.bytes);
    return reply;
}

static json_t *run_reload(struct call *call)
{
    struct daemon *daemon = call->owner;
    struct error error;
    if (!daemon_reload(daemon, &(struct error){0}, &error))
        return call_error("%s", error.text);
    json_t *reply = json_pack("{sb so}", "reloaded", true, "needs_restart",
                              reload_record_waiting(&daemon->reloads));
    return policy_control_reply_later(&daemon->policy, call, reply);
}

static const struct command status_commands[] = {
    {"status", "", "what is running, and how it is set up", 0, 0, run_status},
    {"stats", "", "counters since the start, summed over the workers", 0, 0, run_stats},
    {"reload", "", "read the configuration and anchor files again", 0, 0, run_reload},
    {0},
};

void commands_assemble(struct command_table *table, struct daemon *daemon)
{
    *table = (struct command_table){{
        {status_commands, daemon},
        {monitor_commands, &daemon->monitor},
        {explain_commands, &daemon->explainer},
        {show_commands, &daemon->workers},
        {snapshot_commands, &daemon->saver},
        {flush_commands, &daemon->workers},
        {anchor_commands, &daemon->anchors},
        {policy_commands, &daemon->policy},
        {decision_commands, &daemon->stub},
        {upstream_commands, &daemon->workers},
        {supervision_commands, &daemon->supervision},
        {help_commands, table},
    }};
}
