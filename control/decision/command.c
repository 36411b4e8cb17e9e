#include "control/decision/command.h"

#include <stdlib.h>

#include "control/decision/decision.h"
#include "control/farm/stub.h"
#include "control/json/to_json.h"
#include "validator/base/util.h"

#define ARGUMENTS "NAME [TYPE] [--client ADDR]"

struct inquiry {
    struct stub *stub;
    struct call *call;
    struct stub_query *query;
    struct name_buf name;
    uint16_t type;
    bool has_client;
    struct ip_address client;
};

static struct question question_of(const struct inquiry *inquiry)
{
    return (struct question){name_of(&inquiry->name), inquiry->type};
}

static const struct ip_address *client_of(const struct inquiry *inquiry)
{
    return inquiry->has_client ? &inquiry->client : NULL;
}

/* Frees the inquiry. */
static json_t *conclude(struct inquiry *inquiry, const struct answer *answer)
{
    json_t *reply = decision_to_json(inquiry->stub->workers->settings, question_of(inquiry), answer,
                                     client_of(inquiry));
    if (answer && reason_is_failure(answer->verdict.reason))
        json_set_text(reply, "failure", reason_table[answer->verdict.reason].sentence);
    free(inquiry);
    return reply;
}

static void answered(void *context, const struct validation *validation)
{
    struct call *call = ((struct inquiry *)context)->call;
    call->reply(call, conclude(context, validation_answer(validation)));
}

static void client_left(void *context)
{
    stub_query_cancel(((struct inquiry *)context)->query);
    free(context);
}

/* NULL, or the error to return. */
static json_t *read_arguments(struct inquiry *inquiry, const struct call *call)
{
    const char *words[2] = {NULL, "A"};
    size_t count = 0;
    for (size_t i = 0; i < call->count; i++) {
        if (strcasecmp(call->arguments[i], "--client") == 0) {
            inquiry->has_client = true;
            if (++i == call->count || !ip_parse(&inquiry->client, call->arguments[i]))
                return call_error("--client needs an IP address, as in --client 192.0.2.7");
        } else if (count++ < COUNT_OF(words)) {
            words[count - 1] = call->arguments[i];
        }
    }
    if (count == 0 || count > COUNT_OF(words))
        return call_error("usage: policy test " ARGUMENTS);
    inquiry->type = question_type_named(&inquiry->stub->workers->settings->policy, words[1]);
    if (inquiry->type == 0)
        return call_error("%.40s is not a type to ask for; write one such as AAAA", words[1]);
    return call_read_name(words[0], &inquiry->name);
}

static json_t *run_test(struct call *call)
{
    static const struct stub_query_hooks hooks = {.done = answered};
    struct inquiry *inquiry = malloc(sizeof *inquiry);
    if (!inquiry)
        return call_error("memory is short; try again later");
    *inquiry = (struct inquiry){call->owner, call};
    const struct settings *settings = inquiry->stub->workers->settings;
    json_t *refusal = read_arguments(inquiry, call);
    if (!refusal && decision_needs_no_answer(settings, question_of(inquiry), client_of(inquiry)))
        return conclude(inquiry, NULL);
    if (!refusal)
        inquiry->query = stub_query_start(inquiry->stub, &settings->policy, question_of(inquiry),
                                          &hooks, inquiry);
    if (!inquiry->query) {
        free(inquiry);
        return refusal ?: call_error("too many inquiries are under way; try again shortly");
    }
    call->abandoned = client_left;
    call->context = inquiry;
    return NULL;
}

const struct command decision_commands[] = {
    {"policy test", ARGUMENTS, "name the rule that would decide this question", 1, 4, run_test},
    {0},
};
