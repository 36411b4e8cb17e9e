#include "dataplane/rewrite/actions.h"

#include "dataplane/base/random.h"

enum {
    SVCB_IPV4_HINT = 4,
    SVCB_IPV6_HINT = 6,
};

/* RFC 6147 5.5: records made from a secure denial and secure addresses. No other change earns AD.
 */
static bool is_authentic(const struct rewriter *rewriter)
{
    const struct rewrite_progress *progress = &rewriter->progress;
    return progress->has_secure && !progress->has_insecure && !progress->by_policy &&
           progress->own_aliases == 0 && (rewriter->request->query.edns_flags & EDNS_DO);
}

struct next_move rewriter_finish(struct rewriter *rewriter, unsigned rcode)
{
    struct rewrite_progress *progress = &rewriter->progress;
    struct reply_draft *draft = &progress->draft;
    if (progress->soa.size > 0 && rcode != RCODE_REFUSED)
        reply_draft_add(draft, SECTION_ADDITIONAL, progress->source, progress->soa);
    if (draft->is_too_large)
        return move_reply((struct reply){REPLY_FAILURE, .reason = REASON_TOO_LARGE});

    struct counters *counters = &rewriter->context->loop.counters;
    count_by(&counters->answers_local, progress->by_local_data);
    count_by(&counters->answers_policy, progress->by_policy);
    count_by(&counters->answers_dns64, progress->by_dns64);
    rewriter->result = (struct rewritten){
        .rcode = (uint16_t)rcode,
        .flags = progress->by_local_data  ? FLAG_AA
                 : is_authentic(rewriter) ? FLAG_AD
                                          : 0,
        .ede = progress->ede,
        .text = progress->text,
        .answers = draft->counts[SECTION_ANSWER],
        .authorities = draft->counts[SECTION_AUTHORITY],
        .additionals = draft->counts[SECTION_ADDITIONAL],
        .records = {draft->records, draft->size},
        .needed_size = draft->needed_size,
    };
    return move_reply((struct reply){REPLY_REWRITTEN, .rewritten = &rewriter->result});
}

struct own_record {
    uint16_t type;
    uint32_t ttl;
    struct bytes data;
};

static bool next_record(struct cursor *records, struct own_record *record)
{
    record->type = cursor_u16(records);
    cursor_u16(records);
    record->ttl = cursor_u32(records);
    record->data.size = cursor_u16(records);
    record->data.data = cursor_take(records, record->data.size);
    return !records->failed;
}

/* A target that starts with `*` takes the name in that place (the draft's section 3.6). */
static struct next_move redirect(struct rewriter *rewriter, const struct own_record *alias)
{
    struct reply_draft *draft = &rewriter->progress.draft;
    struct name_buf given, joined;
    struct cursor data = cursor_over(alias->data.data, alias->data.size);
    struct name target = name_read(&data, &given);
    if (name_is_wildcard(target) && target.labels > 1) {
        if (!name_rebase(&joined, name_of(&draft->name), NAME_ROOT, name_parent(target)))
            return rewriter_finish(rewriter, RCODE_YXDOMAIN);
        target = name_of(&joined);
    }
    reply_draft_add_alias(draft, alias->ttl, target);
    uint16_t type = rewriter->request->query.type;
    return type == TYPE_CNAME || type == TYPE_ANY ? rewriter_finish(rewriter, RCODE_NOERROR)
                                                  : (struct next_move){MOVE_FOLLOW};
}

/* Starting from a random one, where their order is to vary. */
static void add_records_of(struct rewriter *rewriter, struct bytes records, uint16_t type)
{
    struct own_record record;
    size_t total = 0;
    for (struct cursor all = cursor_over(records.data, records.size); next_record(&all, &record);)
        total += record.type == type;
    bool rotates = rewriter->context->settings->rotate && (type == TYPE_A || type == TYPE_AAAA);
    size_t first = rotates && total > 1 ? random_draw_below(&rewriter->shuffle_state, total) : 0;
    for (unsigned pass = 0; pass < (first > 0 ? 2 : 1); pass++) {
        struct cursor all = cursor_over(records.data, records.size);
        for (size_t place = 0; next_record(&all, &record);)
            if ((record.type == type || type == TYPE_ANY) && (place++ < first) == (pass == 1))
                reply_draft_add_data(&rewriter->progress.draft, record.type, record.ttl,
                                     record.data);
    }
}

/* RFC 9462 4: the addresses that a record hints at save the client a question. */
static void add_hinted_addresses(struct reply_draft *draft, const struct own_record *svcb)
{
    struct cursor data = cursor_over(svcb->data.data, svcb->data.size);
    struct name_buf buffer;
    cursor_u16(&data);
    struct name target = name_read(&data, &buffer);
    while (target.labels > 0 && cursor_left(&data) > 0) {
        struct bytes value;
        uint16_t key = option_read(&data, &value);
        size_t size = key == SVCB_IPV4_HINT ? 4 : key == SVCB_IPV6_HINT ? 16 : 0;
        for (size_t at = 0; value.data && size > 0 && at + size <= value.size; at += size)
            reply_draft_add_extra(draft, target, size == 4 ? TYPE_A : TYPE_AAAA, svcb->ttl,
                                  (struct bytes){value.data + at, size});
    }
}

static void translate_addresses(struct rewriter *rewriter, struct bytes records)
{
    struct rewrite_progress *progress = &rewriter->progress;
    size_t before = progress->draft.size;
    struct own_record record;
    for (struct cursor all = cursor_over(records.data, records.size); next_record(&all, &record);)
        if (record.type == TYPE_A && record.data.size == 4)
            dns64_synthesize(rewriter->dns64, &progress->draft, record.data.data, record.ttl);
    progress->by_dns64 |= progress->draft.size > before;
}

struct next_move rewriter_answer_from(struct rewriter *rewriter, struct bytes records)
{
    struct reply_draft *draft = &rewriter->progress.draft;
    uint16_t type = rewriter->request->query.type;
    struct cursor all = cursor_over(records.data, records.size);
    struct own_record first = {0};
    if (next_record(&all, &first) && first.type == TYPE_CNAME)
        return redirect(rewriter, &first);
    size_t before = draft->size;
    add_records_of(rewriter, records, type);
    if (type == TYPE_AAAA && draft->size == before)
        translate_addresses(rewriter, records);
    if (type == TYPE_SVCB && first.type == TYPE_SVCB)
        add_hinted_addresses(draft, &first);
    return rewriter_finish(rewriter, RCODE_NOERROR);
}

static void count_hit(struct rewriter *rewriter, const struct policy_zone *zone)
{
    count(&zone->hits[rewriter->context->worker].count);
    rewriter->progress.source = name_of(&zone->name);
}

void rewriter_count_logged(struct rewriter *rewriter, const struct policy_match *match)
{
    for (uint64_t fresh = match->logged & ~rewriter->progress.logged; fresh; fresh &= fresh - 1)
        count_hit(rewriter, &match->policy->zones[__builtin_ctzll(fresh)]);
    rewriter->progress.logged |= match->logged;
}

/* DNS64 may go on to the A records of the last name. An earlier zone's rule on those outranks a
 * pass for that name, as it does when the client asks for them. */
static struct next_move let_through(struct rewriter *rewriter, const struct policy_match *match,
                                    const struct unpacked_answer *answer)
{
    struct rewrite_progress *progress = &rewriter->progress;
    if (!progress->has_passed)
        count_hit(rewriter, match->zone);
    progress->has_passed = true;
    progress->policy_is_settled = answer && match->step + 1 < answer->step_count;
    return (struct next_move){MOVE_ON};
}

/* Once a rule has decided, no other is looked for, not even for a redirect's target. */
struct next_move rewriter_enforce(struct rewriter *rewriter, const struct policy_match *match,
                                  const struct unpacked_answer *answer)
{
    struct rewrite_progress *progress = &rewriter->progress;
    const struct policy_zone *zone = match->zone;
    enum action action = match->rule.action;
    if (rewriter_lets_through(rewriter, action))
        return let_through(rewriter, match, answer);
    count_hit(rewriter, zone);
    progress->policy_is_settled = true;
    struct counters *counters = &rewriter->context->loop.counters;
    if (action == ACTION_DROP || action == ACTION_TCP_ONLY) {
        count(action == ACTION_DROP ? &counters->drop_policy : &counters->answers_policy);
        return move_reply((struct reply){action == ACTION_DROP ? REPLY_NONE : REPLY_TRUNCATED});
    }

    progress->by_policy = true;
    progress->stage = STAGE_ANSWER;
    progress->needs_unsigned = false;
    progress->ede = zone->ede;
    progress->text = (struct bytes){(const uint8_t *)zone->text, strlen(zone->text)};
    progress->soa = rule_table_soa(match->table);
    if (action == ACTION_REFUSE) {
        reply_draft_start(&progress->draft, rewriter->records,
                          name_of(&rewriter->request->query.name));
        return rewriter_finish(rewriter, RCODE_REFUSED);
    }
    if (answer)
        reply_draft_copy_aliases(&progress->draft, answer, match->step);
    if (action == ACTION_DATA)
        return rewriter_answer_from(rewriter, match->rule.records);
    return rewriter_finish(rewriter, action == ACTION_NXDOMAIN ? RCODE_NXDOMAIN : RCODE_NOERROR);
}
