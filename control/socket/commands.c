#include "control/socket/commands.h"

#include <openssl/crypto.h>
#include <unistd.h>

#include "control/allocator.h"
#include "validator/crypto/backend.h"
#include "validator/util.h"

enum {
    MAX_WORDS = 8,
};

struct command {
    const char *name, *arguments, *help;
    size_t argument_count;
    json_t *(*run)(struct daemon *daemon, char *const arguments[]);
};

json_t *command_error(const char *text)
{
    return json_pack("{ss}", "error", text);
}

static json_t *addresses_to_json(const struct address_list *list)
{
    json_t *array = json_array();
    char text[ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < list->count; i++)
        json_array_append_new(array, json_string(address_to_text(&list->items[i], text)));
    return array;
}

static json_t *anchors_to_json(const struct policy *policy, enum anchor_kind kind)
{
    json_t *array = json_array();
    char text[NAME_TEXT_SIZE];
    for (size_t i = 0; i < policy->anchor_count; i++)
        if (policy->anchors[i].kind == kind)
            json_array_append_new(array, json_string(name_to_text(policy->anchors[i].name, text)));
    return array;
}

static void set_number(json_t *object, const char *key, uint64_t value)
{
    json_object_set_new(object, key, json_integer((json_int_t)value));
}

static json_t *rejections_to_json(const struct daemon *daemon)
{
    const struct address_list *farm = &daemon->config->settings.upstream;
    json_t *object = json_object();
    char text[ADDRESS_TEXT_SIZE];
    for (unsigned i = 0; i < farm->count; i++)
        set_number(object, address_to_text(&farm->items[i], text),
                   dataplane_rejections(daemon->dataplane, i));
    return object;
}

static json_t *run_status(struct daemon *daemon, char *const arguments[])
{
    (void)arguments;
    static const char *const modes[] = {
        [IO_SOCKET] = "socket", [IO_XDP] = "xdp", [IO_DPDK] = "dpdk"};
    const struct settings *settings = &daemon->config->settings;
    struct dataplane_status status = dataplane_status(daemon->dataplane);
    json_t *reply = json_pack("{ss si ss}", "version", SIGWARD_VERSION, "pid", getpid(), "io",
                              modes[settings->io]);
    if (settings->io != IO_SOCKET) {
        json_object_set_new(reply, "interface", json_string(settings->interface));
        set_number(reply, "port_queues", status.port_queues);
    }
    set_number(reply, "workers", status.workers);
    set_number(reply, "uptime_seconds", status.uptime);
    json_object_set_new(reply, "listen", addresses_to_json(&settings->listen));
    json_object_set_new(reply, "upstream", addresses_to_json(&settings->upstream));
    json_object_set_new(reply, "upstream_rejected", rejections_to_json(daemon));
    json_object_set_new(reply, "trust_anchors", anchors_to_json(&settings->policy, ANCHOR_TRUSTED));
    json_object_set_new(reply, "insecure", anchors_to_json(&settings->policy, ANCHOR_INSECURE));
    set_number(reply, "cache_size", settings->cache_size);
    json_object_set_new(reply, "crypto", json_string(backend_name(settings->backend)));
    json_object_set_new(reply, "openssl", json_string(OpenSSL_version(OPENSSL_VERSION_STRING)));
    json_object_set_new(reply, "allocator", json_string(allocator_name()));
    return reply;
}

static json_t *run_stats(struct daemon *daemon, char *const arguments[])
{
    (void)arguments;
    static const struct {
        const char *name;
        size_t offset;
    } counters[] = {
#define X(name, help) {#name, offsetof(struct counters, name)},
        COUNTERS(X)
#undef X
    };
    struct dataplane_status status = dataplane_status(daemon->dataplane);
    json_t *reply = json_object();
    for (size_t i = 0; i < COUNT_OF(counters); i++) {
        uint64_t sum = 0;
        for (unsigned worker = 0; worker < status.workers; worker++) {
            const char *base = (const char *)dataplane_counters(daemon->dataplane, worker);
            sum += *(const _Atomic uint64_t *)(base + counters[i].offset);
        }
        set_number(reply, counters[i].name, sum);
    }
    set_number(reply, "cache_entries", status.answers.items);
    set_number(reply, "cache_links", status.links.items);
    set_number(reply, "cache_spans", status.spans.items);
    set_number(reply, "cache_bytes",
               status.answers.bytes + status.links.bytes + status.spans.bytes);
    return reply;
}

static json_t *run_flush(struct daemon *daemon, char *const arguments[])
{
    struct name_buf name;
    char text[NAME_TEXT_SIZE];
    if (*arguments[0] == '-' || !name_from_text(&name, arguments[0]))
        return command_error("that is not a domain name; write it in ASCII, as in www.example.org");
    json_t *reply = json_pack("{ss}", "name", name_to_text(name_of(&name), text));
    set_number(reply, "flushed", dataplane_flush_name(daemon->dataplane, name_of(&name)));
    return reply;
}

static json_t *run_help(struct daemon *daemon, char *const arguments[]);

static const struct command commands[] = {
    {"status", "", "what is running, and how it is set up", 0, run_status},
    {"stats", "", "counters since the start, summed over the workers", 0, run_stats},
    {"flush", " NAME", "forget all that is cached at this name", 1, run_flush},
    {"help", "", "this list", 0, run_help},
};

static json_t *run_help(struct daemon *daemon, char *const arguments[])
{
    (void)daemon;
    (void)arguments;
    json_t *reply = json_object();
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        char usage[64];
        snprintf(usage, sizeof usage, "%s%s", commands[i].name, commands[i].arguments);
        json_object_set_new(reply, usage, json_string(commands[i].help));
    }
    return reply;
}

json_t *command_run(struct daemon *daemon, char *line)
{
    char *words[MAX_WORDS];
    size_t total = 0;
    for (char *word; total < MAX_WORDS && (word = strsep(&line, " \t\r"));)
        if (*word)
            words[total++] = word;
    for (size_t i = 0; total > 0 && i < COUNT_OF(commands); i++) {
        const struct command *command = &commands[i];
        if (strcmp(words[0], command->name) != 0)
            continue;
        if (total - 1 == command->argument_count)
            return command->run(daemon, words + 1);
        return json_pack("{ss++}", "error", "usage: ", command->name, command->arguments);
    }
    return command_error("unknown command; try 'help'");
}
