#include "tests/support/driver.h"
#include "validator/wire/upstream.h"

static const struct trust_link *nothing_cached(void *context, struct name name)
{
    (void)context;
    (void)name;
    return NULL;
}

static void fetch(const struct driver *driver, struct validation *validation,
                  struct question question)
{
    for (size_t i = 0; i < driver->response_count; i++) {
        struct bytes wire = driver->responses[i];
        if (wire.size >= 2 &&
            query_is_answered_by(load16(wire.data), question, wire.data, wire.size)) {
            validation_take_response(validation, wire.data, wire.size);
            return;
        }
    }
    validation_fail(validation, REASON_FARM_FAILED);
}

static void run(struct driver *driver, struct validation *validation)
{
    for (struct step step; (step = validation_step(validation)).kind != STEP_DONE;) {
        if (step.kind == STEP_FETCH)
            fetch(driver, validation, step.question);
        for (struct verify_job *job = step.jobs; job; job = job->next) {
            job->valid = true;
            if (!driver->gullible)
                verifier_run(driver->verifier, &job, 1);
        }
        if (step.kind == STEP_LINK) {
            struct validation *link =
                validation_of_link(&driver->env, step.question.name, step.parent);
            run(driver, link);
            validation_take_link(validation, link, true);
            validation_free(link);
        }
    }
}

const struct answer *driver_validate(struct driver *driver, struct question question,
                                     struct bytes response)
{
    driver->env = (struct validation_env){&driver->policy, driver->now, NULL, nothing_cached};
    if (!driver->verifier)
        driver->verifier = verifier_new(NULL);
    validation_free(driver->validation);
    driver->validation = validation_of_answer(&driver->env, question, (struct work){0});
    validation_take_response(driver->validation, response.data, response.size);
    run(driver, driver->validation);
    return validation_answer(driver->validation);
}

void driver_free(struct driver *driver)
{
    validation_free(driver->validation);
    verifier_free(driver->verifier);
    trust_policy_free(&driver->policy);
    *driver = (struct driver){0};
}
