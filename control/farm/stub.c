#include "control/farm/stub.h"

#include <stdlib.h>

#include "dataplane/farm/fetch.h"
#include "validator/base/util.h"

struct part {
    struct stub_query *query;
    struct validation *validation;
    struct exchange exchange;
};

struct stub_query {
    LIST_ENTRY(stub_query) others;
    struct stub *stub;
    const struct stub_query_hooks *hooks;
    void *context;
    struct trust_policy trust_policy;
    struct validation_env env;
    struct client_identity client; /* zeroed if there is none */
    uint8_t scope;
    struct part answer, link; /* the link, while there is one, is the one that is worked on */
};

static void advance(struct stub_query *query);

static struct part *current(struct stub_query *query)
{
    return query->link.validation ? &query->link : &query->answer;
}

static void exchange_done(struct exchange *exchange, enum reason reason, struct bytes response)
{
    struct part *part = CONTAINER_OF(exchange, struct part, exchange);
    struct stub_query *query = part->query;
    const struct farm *farm = &query->stub->farm;
    if (query->hooks->fetched)
        query->hooks->fetched(query->context, exchange->question,
                              reason ? NULL : farm_address(farm, exchange->answered_by), reason,
                              response);
    if (!reason)
        query->scope = MAX(query->scope, exchange->scope);
    query->env.now = (uint32_t)workers_time(query->stub->workers);
    fetch_deliver(part->validation, exchange, reason, response);
    advance(query);
}

static void start_link(struct stub_query *query, struct step step)
{
    query->link =
        (struct part){query, validation_of_link(&query->env, step.question.name, step.parent)};
    if (!query->link.validation)
        validation_fail(query->answer.validation, REASON_OVERLOADED);
}

static void finish_link(struct stub_query *query)
{
    if (query->hooks->linked)
        query->hooks->linked(query->context, query->link.validation);
    validation_take_link(query->answer.validation, query->link.validation, true);
    validation_free(query->link.validation);
    query->link.validation = NULL;
}

static void ask_farm(struct stub_query *query, struct question question)
{
    struct part *part = current(query);
    bool for_client = part == &query->answer && query->client.header.has_addresses;
    fetch_start(part->validation, &query->stub->farm, &part->exchange, question,
                for_client ? &query->client : NULL, exchange_done);
}

static void advance(struct stub_query *query)
{
    struct stub *stub = query->stub;
    for (;;) {
        struct part *part = current(query);
        struct step step = validation_step(part->validation);
        if (step.kind == STEP_FETCH) {
            ask_farm(query, step.question);
            return;
        }
        if (step.kind == STEP_VERIFY) {
            for (struct verify_job *job = step.jobs; job; job = job->next)
                verifier_run(stub->verifier, &job, 1);
        } else if (step.kind == STEP_LINK) {
            start_link(query, step);
        } else if (fetch_again(part->validation, &stub->farm, &part->exchange, true)) {
            continue;
        } else if (part == &query->link) {
            finish_link(query);
        } else {
            query->hooks->done(query->context, part->validation);
            stub_query_cancel(query);
            return;
        }
    }
}

static const struct trust_link *know_nothing(void *context, struct name name)
{
    (void)context;
    (void)name;
    return NULL;
}

struct stub_query *stub_query_start(struct stub *stub, const struct trust_policy *trust_policy,
                                    struct question question, const struct stub_query_hooks *hooks,
                                    void *context)
{
    return stub_query_start_for(stub, trust_policy, question, &(struct client_identity){0}, hooks,
                                context);
}

struct stub_query *stub_query_start_for(struct stub *stub, const struct trust_policy *trust_policy,
                                        struct question question,
                                        const struct client_identity *client,
                                        const struct stub_query_hooks *hooks, void *context)
{
    stub->verifier = stub->verifier ?: verifier_new(NULL);
    struct stub_query *query =
        stub->verifier && stub->count < MAX_STUB_QUERIES ? malloc(sizeof *query) : NULL;
    if (!query)
        return NULL;
    *query = (struct stub_query){
        .stub = stub,
        .hooks = hooks,
        .context = context,
        .client = *client,
        .env = {.policy = &query->trust_policy, .find_trust_link = know_nothing},
    };
    LIST_INSERT_HEAD(&stub->all, query, others);
    stub->count++;
    query->answer =
        (struct part){query, validation_of_answer(&query->env, question, (struct work){0})};
    if (!query->answer.validation || !trust_policy_copy(&query->trust_policy, trust_policy)) {
        stub_query_cancel(query);
        return NULL;
    }
    ask_farm(query, validation_step(query->answer.validation).question); /* always the first step */
    return query;
}

unsigned stub_query_scope(const struct stub_query *query)
{
    return query->scope;
}

void stub_query_cancel(struct stub_query *query)
{
    LIST_REMOVE(query, others);
    query->stub->count--;
    farm_cancel(&current(query)->exchange);
    validation_free(query->link.validation);
    validation_free(query->answer.validation);
    trust_policy_free(&query->trust_policy);
    free(query);
}

void stub_init(struct stub *stub, struct loop *loop, const struct workers *workers)
{
    *stub = (struct stub){.workers = workers};
    farm_init(&stub->farm, loop, dataplane_status(workers->dataplane).workers, NULL);
    stub_restart(stub);
}

void stub_restart(struct stub *stub)
{
    struct stub_query *query;
    LIST_FOREACH (query, &stub->all, others) {
        farm_cancel(&current(query)->exchange);
        query->answer.exchange = query->link.exchange = (struct exchange){0};
    }
    farm_flush(&stub->farm);
    farm_configure(&stub->farm, stub->workers->settings,
                   dataplane_roster(stub->workers->dataplane));
    LIST_FOREACH (query, &stub->all, others)
        advance(query); /* each was waiting for the farm, so it only asks again */
}

void stub_flush(struct stub *stub)
{
    farm_flush(&stub->farm);
}

void stub_close(struct stub *stub)
{
    for (struct stub_query *query = LIST_FIRST(&stub->all), *next; query; query = next) {
        next = LIST_NEXT(query, others);
        stub_query_cancel(query);
    }
    farm_flush(&stub->farm);
    verifier_free(stub->verifier);
}
