#include "control/explain/diagnosis.h"

#include "control/cache/show.h"
#include "control/json/to_text.h"
#include "validator/base/util.h"

static const char *const advice[] = {
    [REASON_UNSUPPORTED_ALGORITHM] = "check --disable-algorithms; otherwise the zone's operator "
                                     "has to sign with a common algorithm",
    [REASON_UNSUPPORTED_DIGEST] = "the zone's operator should publish a DS with a SHA-256 digest",
    [REASON_NSEC3_ITERATIONS] = "the zone's operator should use no extra iterations (RFC 9276)",
    [REASON_FARM_SILENT] = "see whether the resolvers are up, with `status`; if other names "
                           "resolve, this zone's servers are slow or unreachable",
    [REASON_FARM_FAILED] = "ask a resolver directly with `dig +cd`, and read its log; most often "
                           "the zone's servers are down or lame",
    [REASON_FARM_BLOCKS] = "if that is meant, see --pass-blocked; a rule for a zone's own name "
                           "also blocks its DS and keys, and so all the names in it",
    [REASON_FARM_UNREACHABLE] = "check that the resolvers are running at the --upstream addresses, "
                                "and the route and firewall to them",
    [REASON_MALFORMED] = "ask that resolver directly with `dig +dnssec +cd`; mend it, or whatever "
                         "rewrites its replies",
    [REASON_REFERRAL] = "allow recursion for sigward's address on that resolver, or take it out of "
                        "--upstream",
    [REASON_ALIAS_LOOP] = "the operator of these names has to end the loop, or shorten the chain "
                          "of CNAME and DNAME records",
    [REASON_TOO_LARGE] = "the zone's operator has to publish fewer records there; if other names "
                         "fail too, sigward is short of memory",
    [REASON_OVERLOADED] = "try again; if it lasts, give sigward more memory or raise --max-pending",
    [REASON_SENTINEL] = "nothing: this is how a client learns which root keys are trusted (RFC "
                        "8509); --root-key-sentinel turns it off",
    [REASON_RRSIGS_MISSING] = "if other signed zones fail too, the resolver strips DNSSEC records; "
                              "otherwise the zone's operator has to sign it or withdraw its DS",
    [REASON_SIGNATURE_INVALID] = "the data changed after it was signed; check whether the resolver "
                                 "rewrites it, and if not, the zone's operator has to sign again",
    [REASON_SIGNATURE_EXPIRED] = "check this machine's clock; if it is right, the zone's operator "
                                 "has to sign again",
    [REASON_SIGNATURE_PREMATURE] = "check this machine's clock; if it is right, the zone's "
                                   "operator has to mend the signer's clock and sign again",
    [REASON_SIGNATURE_LABELS] = "the zone's operator has to mend the signer, or the way its "
                                "servers expand wildcards",
    [REASON_SIGNING_KEY_MISSING] = "a key rollover went too fast; flush the zone on the resolvers, "
                                   "and if it lasts, the zone's operator has to sign with a key "
                                   "that is published and that the DS leads to",
    [REASON_SIGNER_NOT_A_ZONE] = "the zone's operator has to delegate the signer's name from its "
                                 "parent, or sign with the keys of the zone that holds the name",
    [REASON_DNSKEY_MISSING] = "at a trust anchor, compare `anchor list` with the zone's keys; "
                              "elsewhere, the zone's operator has to correct the DS at the parent",
    [REASON_ZONE_GONE] = "remove its trust anchor, if it has one; otherwise the parent has to "
                         "withdraw the DS, or the zone has to be served again",
    [REASON_NOT_A_ZONE_KEY] = "the zone's operator has to publish a key with the zone flag, and a "
                              "DS for it",
    [REASON_DS_FROM_CHILD] = "the resolver has a stub, forward or local zone for this name; have "
                             "it ask the parent for the DS, or list the name under --local-zone",
    [REASON_DENIAL_MISSING] = "if the resolver blocks the name or strips NSEC records, mend that; "
                              "otherwise the zone's operator has to mend its NSEC or NSEC3 chain",
    [REASON_DENIAL_CONTRADICTED] = "check whether the resolver filters this name or type; if not, "
                                   "the zone's operator has to mend its NSEC or NSEC3 records",
    [REASON_WILDCARD_UNPROVEN] = "check that the resolver passes on NSEC and NSEC3 records; if so, "
                                 "the zone's servers have to send them with wildcard answers",
    [REASON_DNAME_MISMATCH] = "the resolver or the zone's server made a wrong CNAME; ask each "
                              "directly to see which",
    [REASON_OVER_BUDGET] = "the zone may be hostile; if it is not, its operator has to publish "
                           "fewer keys that share a tag, fewer bad signatures, or cheaper NSEC3",
    [REASON_DS2_MISSING] = "check --ds2-type, and that the resolver asks the parent's servers for "
                           "that type; if so, the parent has to correct its DS2 records",
    [REASON_SIGNED_NAME_TOO_LONG] = "no such name can exist in this zone; its operator would have "
                                    "to sign it under a shorter name",
};

const char *advice_for(enum reason reason)
{
    return reason < COUNT_OF(advice) ? advice[reason] : NULL;
}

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

static void note_exemption(json_t *notes, const struct workers *workers,
                           const struct trust_policy *configured, const json_t *verdict)
{
    char exempt[REASON_NAME_SIZE];
    const char *zone = text_at(verdict, "zone");
    struct name_buf name;
    if (strcmp(text_at(verdict, "reason"), reason_name(REASON_CONFIGURED_INSECURE, exempt)) != 0 ||
        !name_from_text(&name, zone))
        return;
    const struct anchor *in_force =
        trust_policy_anchor_at(&workers->settings->policy, name_of(&name));
    const struct anchor *given = trust_policy_anchor_at(configured, name_of(&name));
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

static json_t *gather_notes(const json_t *report, const struct workers *workers,
                            const struct trust_policy *configured, struct question question,
                            const struct client_identity *client, struct verdict verdict)
{
    json_t *notes = json_array();
    size_t i;
    const json_t *node;
    json_array_foreach (json_object_get(report, "hops"), i, node)
        note_exemption(notes, workers, configured, verdict_of(node));
    note_cached(notes, "this question", report, show_answer(workers, question, client));
    if (!client->header.has_addresses && (plan_has_views(&workers->settings->plan) ||
                                          plan_subnet_zone(&workers->settings->plan, question)))
        add_line(notes,
                 "the farm may give each client its own answer; add --client ADDR to ask as one");
    json_array_foreach (json_object_get(report, "links"), i, node) {
        struct name_buf name;
        if (name_from_text(&name, text_at(node, "name")))
            note_cached(notes, "a link", node, show_link(workers, name_of(&name)));
    }
    if (reason_security(verdict.reason) != SECURITY_BOGUS)
        return notes;
    char zone[NAME_TEXT_SIZE];
    if (workers->settings->log_only)
        add_line(notes, "in log-only mode, clients get this answer all the same, without AD");
    else if (verdict.zone.labels > 0)
        add_line(notes, "if this is a mistake and no attack, `nta add %s` serves it unvalidated",
                 name_to_text(verdict.zone, zone));
    return notes;
}

void diagnosis_add(json_t *report, const struct workers *workers,
                   const struct trust_policy *configured, struct question question,
                   const struct client_identity *client, struct verdict verdict)
{
    json_object_set_new(report, "failure",
                        reason_is_failure(verdict.reason) ? locate_failure(report) : json_null());
    json_object_set_new(report, "advice", json_string(advice_for(verdict.reason)) ?: json_null());
    json_object_set_new(report, "notes",
                        gather_notes(report, workers, configured, question, client, verdict));
}
