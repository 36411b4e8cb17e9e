#include "control/traffic/failure_log.h"

#include <inttypes.h>
#include <ldns/ldns.h>
#include <stdlib.h>

#include "dataplane/base/random.h"
#include "dataplane/observe/records.h"

#define REPORT_INTERVAL (5 * SECOND)

enum {
    BURST = 100,
    PER_SECOND = 10,
    ZONE_BURST = 10, /* so that a flood in one zone does not hide the others */
    ZONE_PER_SECOND = 1,
    NOTES_PER_TICK = 1024, /* from each worker */
    LONGEST_NAME = 400,    /* with more, the reason might not fit on the line */
};

void failure_log_init(struct failure_log *log)
{
    random_fill(&log->key, sizeof log->key);
}

static bool may_log(struct failure_log *log, struct name zone)
{
    size_t place = siphash(log->key, zone.wire, zone.size) % FAILURE_LOG_ZONES;
    return !log_is_behind() && allowance_take(&log->zones[place], ZONE_BURST, ZONE_PER_SECOND) &&
           allowance_take(&log->overall, BURST, PER_SECOND);
}

static void write_line(struct question question, struct verdict verdict, bool log_only)
{
    char name[NAME_TEXT_SIZE];
    char why[VERDICT_TEXT_SIZE];
    size_t length = strlen(name_to_text(question.name, name));
    size_t cut = length > LONGEST_NAME ? length - LONGEST_NAME : 0;
    verdict_to_text(verdict, why);
    char *type = ldns_rr_type2str(question.type);
    log_line("validation failed: %s%s %s is %s%s: zone %s", cut ? "..." : "", name + cut,
             type ?: "?",
             reason_security(verdict.reason) == SECURITY_BOGUS ? "bogus" : "indeterminate",
             log_only ? " (log-only)" : "", why);
    free(type);
}

void failure_log_report(struct failure_log *log)
{
    if (log->left_out > 0)
        log_line("%" PRIu64 " validation failure(s) left out of the log; see 'top' for their zones",
                 log->left_out);
    log->left_out = 0;
}

void failure_log_tick(struct failure_log *log, const struct workers *workers, uint64_t now,
                      struct top *top)
{
    for (unsigned i = 0, total = dataplane_status(workers->dataplane).workers; i < total; i++) {
        struct ring *ring = observer_failures(dataplane_observer(workers->dataplane, i));
        const struct failure_note *note;
        for (size_t left = NOTES_PER_TICK; left > 0 && (note = ring_peek(ring)); left--) {
            struct verdict verdict = note->verdict;
            verdict.zone = name_over(note->names + note->name_size);
            top_note_failure(top, verdict);
            if (may_log(log, verdict.zone))
                write_line((struct question){name_over(note->names), note->type}, verdict,
                           workers->settings->log_only);
            else
                log->left_out++;
            ring_pop(ring);
        }
        uint64_t refused = ring->refused;
        log->left_out += refused - log->refused_seen[i];
        log->refused_seen[i] = refused;
    }
    if (log->left_out > 0 && now >= log->next_report && !log_is_behind()) {
        log->next_report = now + REPORT_INTERVAL;
        failure_log_report(log);
    }
}
