/* Validating one question on the control plane, with the workers' validator and their choice of
 * resolvers, but with no cache: every link is fetched afresh. That thread only. */
#pragma once

#include "dataplane/farm/farm.h"
#include "validator/validation.h"

struct daemon;
struct inquiry;

enum {
    MAX_INQUIRIES = 64,
};

struct inquirer {
    struct daemon *daemon;
    struct farm farm;
    struct verifier *verifier;
    size_t count;
    LIST_HEAD(, inquiry) all;
};

/* What an inquiry's owner is told, always from the loop. Nothing passed outlasts the call. */
struct inquiry_hooks {
    /* Optional. For the answer, and for each link. `response` is empty if `reason` is set. */
    void (*fetched)(void *context, struct question question, const struct address *resolver,
                    enum reason reason, struct bytes response);
    /* Optional. A link is settled, after the responses that it needed. */
    void (*linked)(void *context, const struct validation *link);
    /* The last. The inquiry is then no more. */
    void (*done)(void *context, const struct validation *validation);
};

void inquirer_init(struct inquirer *inquirer, struct daemon *daemon);
/* Takes up the daemon's new settings. Questions that are out are sent again. */
void inquirer_restart(struct inquirer *inquirer);
/* Once in each turn of the loop. */
void inquirer_flush(struct inquirer *inquirer);
void inquirer_close(struct inquirer *inquirer);

/* It keeps a copy of the policy. NULL if too many are under way. */
struct inquiry *inquiry_start(struct inquirer *inquirer, const struct trust_policy *policy,
                              struct question question, const struct inquiry_hooks *hooks,
                              void *context);
/* Not from its own hooks. */
void inquiry_cancel(struct inquiry *inquiry);
