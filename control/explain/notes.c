#include "control/explain/notes.h"

#include "control/cache/show.h"
#include "control/explain/advice.h"
#include "control/explain/words.h"

static const json_t *verdict_of(const json_t *node)
{
    return json_object_get(node, "verdict");
}

/* Where the report's verdict first appears. */
static const json_t *find_origin(const json_t *report, const char *key)
{
    size_t i;
    const json_t *node;
    json_array_foreach (json_object_get(report, key), i, node)
        if (json_equal(verdict_of(node), verdict_of(report)))
            return node;
    return NULL;
}

static json_t *locate_failure(const json_t *report)
{
    const json_t *link = find_origin(report, "links");
    const json_t *step = find_origin(report, "hops");
    if (link)
        return json_pack("{ss ss}", "at", "link", "name", text_at(link, "name"));
    if (step)
        return json_pack("{ss ss sI}", "at", "hop", "name", text_at(step, "name"), "hop",
                         (json_int_t)number_at(step, "hop"));
    return json_pack("{ss ss}", "at", "question", "name", text_at(report, "name"));
}

static void drop_if_repeated(json_t *notes)
{
    size_t last = json_array_size(notes) - 1;
    for (size_t i = 0; i < last; i++)
        if (json_equal(json_array_get(notes, i), json_array_get(notes, last)))
            json_array_remove(notes, last);
}

static void note_exemption(json_t *notes, const struct daemon *daemon, const json_t *verdict)
{
    char exempt[REASON_NAME_SIZE];
    const char *zone = text_at(verdict, "zone");
    struct name_buf name;
    if (strcmp(text_at(verdict, "reason"), reason_name(REASON_CONFIGURED_INSECURE, exempt)) != 0 ||
        !name_from_text(&name, zone))
        return;
    const struct anchor *in_force =
        trust_policy_anchor_at(&daemon->settings->policy, name_of(&name));
    const struct anchor *given =
        trust_policy_anchor_at(&daemon->config->settings.policy, name_of(&name));
    if (in_force && in_force->kind == ANCHOR_LOCAL_ZONE)
        add_line(notes, "%s is a local zone (--local-zone), so nothing in it is validated", zone);
    else if (given && given->kind == ANCHOR_INSECURE)
        add_line(notes, "--insecure %s turns validation off there", zone);
    else
        add_line(notes, "a negative trust anchor at %s turns validation off there; see `nta list`",
                 zone);
    drop_if_repeated(notes);
}

/* Takes `cached` over. */
static void note_cached(json_t *notes, const char *what, const json_t *found, json_t *cached)
{
    const json_t *verdict = verdict_of(cached);
    if (cached && strcmp(text_at(verdict, "reason"), text_at(verdict_of(found), "reason")) != 0)
        add_line(notes, "the cache holds another verdict for %s: %s (%s), %s; `flush %s` drops it",
                 what, text_at(verdict, "security"), text_at(verdict, "why"),
                 json_is_true(json_object_get(cached, "stale")) ? "stale" : "in use",
                 text_at(found, "name"));
    json_decref(cached);
}

static json_t *gather_notes(const json_t *report, const struct daemon *daemon,
                            struct question question, struct verdict verdict)
{
    json_t *notes = json_array();
    size_t i;
    const json_t *node;
    json_array_foreach (json_object_get(report, "hops"), i, node)
        note_exemption(notes, daemon, verdict_of(node));
    note_cached(notes, "this question", report, show_answer(daemon, question));
    json_array_foreach (json_object_get(report, "links"), i, node) {
        struct name_buf name;
        if (name_from_text(&name, text_at(node, "name")))
            note_cached(notes, "a link", node, show_link(daemon, name_of(&name)));
    }
    if (reason_security(verdict.reason) != SECURITY_BOGUS)
        return notes;
    char zone[NAME_TEXT_SIZE];
    if (daemon->settings->log_only)
        add_line(notes, "in log-only mode, clients get this answer all the same, without AD");
    else if (verdict.zone.labels > 0)
        add_line(notes, "if this is a mistake and no attack, `nta add %s` serves it unvalidated",
                 name_to_text(verdict.zone, zone));
    return notes;
}

void notes_add(json_t *report, const struct daemon *daemon, struct question question,
               struct verdict verdict)
{
    json_object_set_new(report, "failure",
                        reason_is_failure(verdict.reason) ? locate_failure(report) : json_null());
    json_object_set_new(report, "advice", json_string(advice_for(verdict.reason)) ?: json_null());
    json_object_set_new(report, "notes", gather_notes(report, daemon, question, verdict));
}
