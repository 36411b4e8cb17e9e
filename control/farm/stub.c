#include "control/farm/stub.h"

#include <stdlib.h>

#include "control/sigward/daemon.h"
#include "dataplane/farm/fetch.h"
#include "validator/base/util.h"

struct part {
    struct inquiry *inquiry;
    struct validation *validation;
    struct exchange exchange;
};

struct inquiry {
    LIST_ENTRY(inquiry) others;
    struct inquirer *inquirer;
    const struct inquiry_hooks *hooks;
    void *context;
    struct trust_policy policy;
    struct validation_env env;
    struct part answer, link; /* the link, while there is one, is the one that is worked on */
};

static void advance(struct inquiry *inquiry);

static struct part *current(struct inquiry *inquiry)
{
    return inquiry->link.validation ? &inquiry->link : &inquiry->answer;
}

static void exchange_done(struct exchange *exchange, enum reason reason, struct bytes response)
{
    struct part *part = CONTAINER_OF(exchange, struct part, exchange);
    struct inquiry *inquiry = part->inquiry;
    const struct farm *farm = &inquiry->inquirer->farm;
    if (inquiry->hooks->fetched)
        inquiry->hooks->fetched(inquiry->context, exchange->question,
                                reason ? NULL : farm_address(farm, exchange->answered_by), reason,
                                response);
    inquiry->env.now = (uint32_t)daemon_time(inquiry->inquirer->daemon);
    fetch_deliver(part->validation, exchange, reason, response);
    advance(inquiry);
}

static void start_link(struct inquiry *inquiry, struct step step)
{
    inquiry->link =
        (struct part){inquiry, validation_of_link(&inquiry->env, step.question.name, step.parent)};
    if (!inquiry->link.validation)
        validation_fail(inquiry->answer.validation, REASON_OVERLOADED);
}

static void finish_link(struct inquiry *inquiry)
{
    if (inquiry->hooks->linked)
        inquiry->hooks->linked(inquiry->context, inquiry->link.validation);
    validation_take_link(inquiry->answer.validation, inquiry->link.validation, true);
    validation_free(inquiry->link.validation);
    inquiry->link.validation = NULL;
}

static void advance(struct inquiry *inquiry)
{
    struct inquirer *inquirer = inquiry->inquirer;
    for (;;) {
        struct part *part = current(inquiry);
        struct step step = validation_step(part->validation);
        if (step.kind == STEP_FETCH) {
            fetch_start(part->validation, &inquirer->farm, &part->exchange, step.question,
                        exchange_done);
            return;
        }
        if (step.kind == STEP_VERIFY) {
            for (struct verify_job *job = step.jobs; job; job = job->next)
                verifier_run(inquirer->verifier, &job, 1);
        } else if (step.kind == STEP_LINK) {
            start_link(inquiry, step);
        } else if (fetch_again(part->validation, &inquirer->farm, &part->exchange, true)) {
            continue;
        } else if (part == &inquiry->link) {
            finish_link(inquiry);
        } else {
            inquiry->hooks->done(inquiry->context, part->validation);
            inquiry_cancel(inquiry);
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

struct inquiry *inquiry_start(struct inquirer *inquirer, const struct trust_policy *policy,
                              struct question question, const struct inquiry_hooks *hooks,
                              void *context)
{
    inquirer->verifier = inquirer->verifier ?: verifier_new(NULL);
    struct inquiry *inquiry =
        inquirer->verifier && inquirer->count < MAX_INQUIRIES ? malloc(sizeof *inquiry) : NULL;
    if (!inquiry)
        return NULL;
    *inquiry = (struct inquiry){
        .inquirer = inquirer,
        .hooks = hooks,
        .context = context,
        .env = {.policy = &inquiry->policy, .find_trust_link = know_nothing},
    };
    LIST_INSERT_HEAD(&inquirer->all, inquiry, others);
    inquirer->count++;
    inquiry->answer =
        (struct part){inquiry, validation_of_answer(&inquiry->env, question, (struct work){0})};
    if (!inquiry->answer.validation || !trust_policy_copy(&inquiry->policy, policy)) {
        inquiry_cancel(inquiry);
        return NULL;
    }
    advance(inquiry);
    return inquiry;
}

void inquiry_cancel(struct inquiry *inquiry)
{
    LIST_REMOVE(inquiry, others);
    inquiry->inquirer->count--;
    farm_cancel(&current(inquiry)->exchange);
    validation_free(inquiry->link.validation);
    validation_free(inquiry->answer.validation);
    trust_policy_free(&inquiry->policy);
    free(inquiry);
}

void inquirer_init(struct inquirer *inquirer, struct daemon *daemon)
{
    *inquirer = (struct inquirer){.daemon = daemon};
    farm_init(&inquirer->farm, &daemon->loop, dataplane_status(daemon->dataplane).workers, NULL);
    inquirer_restart(inquirer);
}

void inquirer_restart(struct inquirer *inquirer)
{
    struct inquiry *inquiry;
    LIST_FOREACH (inquiry, &inquirer->all, others) {
        farm_cancel(&current(inquiry)->exchange);
        inquiry->answer.exchange = inquiry->link.exchange = (struct exchange){0};
    }
    farm_flush(&inquirer->farm);
    farm_configure(&inquirer->farm, inquirer->daemon->settings,
                   dataplane_roster(inquirer->daemon->dataplane));
    LIST_FOREACH (inquiry, &inquirer->all, others)
        advance(inquiry); /* each was waiting for the farm, so it only asks again */
}

void inquirer_flush(struct inquirer *inquirer)
{
    farm_flush(&inquirer->farm);
}

void inquirer_close(struct inquirer *inquirer)
{
    for (struct inquiry *inquiry = LIST_FIRST(&inquirer->all), *next; inquiry; inquiry = next) {
        next = LIST_NEXT(inquiry, others);
        inquiry_cancel(inquiry);
    }
    farm_flush(&inquirer->farm);
    verifier_free(inquirer->verifier);
}
