/* The validator: a resumable state machine with no I/O, clock or thread of its own.
 *
 * A validation settles either one answer or one link of the chain of trust. Call validation_step,
 * supply what it asks for, and call it again until it is done. A link is a validation of its own
 * so that all the queries that need it can share one. One thread per validation. */
#pragma once

#include "validator/chain/env.h"
#include "validator/chain/result.h"
#include "validator/crypto/verifier.h"
#include "validator/response/block.h"
#include "validator/verdict/work.h"
#include "validator/wire/query.h"

enum step_kind {
    STEP_FETCH,  /* ask the farm `question`; then validation_take_response or _fail */
    STEP_LINK,   /* validate the link at `question.name`; then validation_take_link or _fail */
    STEP_VERIFY, /* run `jobs` */
    STEP_DONE,
};

struct step {
    enum step_kind kind;
    struct question question;
    const struct trust_link *parent; /* of the link; NULL at an anchor */
    /* The link is known, but signed data contradicts it. To keep such fetches to a bounded rate,
     * the caller may decline by stepping on. A link that then fails must not replace the old. */
    bool again;
    struct verify_job *jobs;
};

struct validation;

/* NULL if memory is short. The first step is always a fetch. */
struct validation *validation_of_answer(const struct validation_env *env, struct question question,
                                        struct work spent);
struct validation *validation_of_link(const struct validation_env *env, struct name name,
                                      const struct trust_link *parent);
/* Makes an answer's validation forget all but its question, as after a change of policy. */
void validation_restart(struct validation **validation);
/* Whether its name, one that an alias has led it to, or that of a link in use matches. */
bool validation_touches(const struct validation *validation,
                        bool (*matches)(const void *context, struct name name),
                        const void *context);
void validation_free(struct validation *validation);

struct step validation_step(struct validation *validation);

/* At a STEP_LINK: the questions that its links are likely to ask, that link's among them. The names
 * stay valid until the next step. Returns how many. */
size_t validation_look_ahead(struct validation *validation, struct question questions[],
                             size_t room);

/* The response must match the question that was asked. */
void validation_take_response(struct validation *validation, const uint8_t *wire, size_t size);
/* In its place, for a response whose mark as blocked is believed. Nothing in it is validated, and
 * no link is learned from it. */
void validation_take_block(struct validation *validation, struct bytes response,
                           struct block block);
/* `link` is done. If this validation caused it, it pays for the link's work. */
void validation_take_link(struct validation *validation, const struct validation *link,
                          bool caused_it);
void validation_fail(struct validation *validation, enum reason reason);
/* Whether the validation goes on if the fetch that it has asked for fails: a DS2 beside a DS. */
bool validation_fetch_is_optional(const struct validation *validation);

/* Once done: whether it failed, and another response might have done better. */
bool validation_blames_response(const struct validation *validation);
/* Then this forgets the response, so that the next step fetches again, unless the budget is spent.
 * If nothing better comes, the first verdict stands. */
bool validation_retry(struct validation *validation);

/* Once done. These stay valid until the validation is freed. */
const struct answer *validation_answer(const struct validation *validation);
/* NULL if memory ran out. */
const struct trust_link *validation_trust_link(const struct validation *validation);
const struct work *validation_work(const struct validation *validation);
