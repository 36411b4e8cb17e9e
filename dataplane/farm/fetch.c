#include "dataplane/farm/fetch.h"

void fetch_start(const struct validation *validation, struct farm *farm, struct exchange *exchange,
                 struct question question, const struct client_identity *client,
                 void (*done)(struct exchange *exchange, enum reason reason, struct bytes response))
{
    if (!exchange->done ||
        exchange->question.type != question.type) { /* the first, or a link's next */
        farm_accept(farm, exchange);
        *exchange = (struct exchange){.done = done};
    }
    exchange->question = question;
    exchange->client = client;
    exchange->optional = validation_fetch_is_optional(validation);
    farm_ask(farm, exchange);
}

void fetch_adopt(struct farm *farm, struct exchange *exchange, const struct exchange *finished,
                 struct question question,
                 void (*done)(struct exchange *exchange, enum reason reason, struct bytes response))
{
    farm_accept(farm, exchange);
    *exchange = *finished;
    exchange->question = question;
    exchange->done = done;
}

void fetch_deliver(struct validation *validation, struct exchange *exchange, enum reason reason,
                   struct bytes response)
{
    if (!reason && exchange->block.reason)
        validation_take_block(validation, response, exchange->block);
    else if (!reason)
        validation_take_response(validation, response.data, response.size);
    else if (!farm_has_last_resort(exchange))
        validation_fail(validation, reason);
    if (exchange->optional) /* no resolver is at fault for having failed it */
        *exchange = (struct exchange){0};
}

bool fetch_again(struct validation *validation, struct farm *farm, struct exchange *exchange,
                 bool has_time)
{
    if (!reason_is_failure(validation_answer(validation)->verdict.reason))
        farm_accept(farm, exchange);
    return validation_blames_response(validation) && farm_reject(farm, exchange) && has_time &&
           validation_retry(validation);
}
