/* The steps of DNS64, from the reply to an AAAA question to the records made (RFC 6147 5.1 and
 * 5.5). For the rewriter alone. */
#pragma once

#include "dataplane/rewrite/actions.h"

/* Whether nothing need be done with this answer to an AAAA question. */
bool translate_spares(struct dns64_view view, const struct cached_answer *cached);

/* Takes the reply for the progress's stage. `answer` is its data, or NULL if the client is not to
 * have any. MOVE_ON if DNS64 has nothing to do with it. */
struct next_move translate_reply(struct rewriter *rewriter, struct reply reply,
                                 const struct unpacked_answer *answer);
