/* Getting a source's rules once: from its file, its URL or its primaries. It blocks, so it is for a
 * helper thread, or for --check. */
#pragma once

#include "control/rewrite/edition.h"
#include "control/rewrite/transfer.h"

struct fetch {
    const struct source_spec *spec;
    const struct edition *held; /* in force; may be NULL */
    const struct edition *base; /* to ask for the changes since: `held`, or an earlier one */
    bool full;                  /* take the whole of what the source has, changed or not */
    bool has_expired;           /* by its SOA, so an older serial will do */
    unsigned notifiers;         /* the primaries that have said so, a bit for each */
    bool is_due;                /* all primaries are to be asked, whoever has notified */
    atomic_bool cancelled;      /* any thread may set it */
    atomic_bool receiving;      /* a primary is sending a new version */

    struct edition *fetched; /* the caller's; NULL if nothing has changed */
    struct transfer_report report;
    bool was_empty; /* the only cause of a failure */
};

/* If it works for a zone, `error` names the primaries that have failed, or is "". */
bool fetch_run(struct fetch *fetch, struct error *error);
/* Logs what has been fetched, and the first lines that were skipped. */
void fetch_log(const struct fetch *fetch);
