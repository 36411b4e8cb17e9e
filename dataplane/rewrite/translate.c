#include "dataplane/rewrite/translate.h"

#include "validator/base/util.h"

static bool is_sound(enum reason reason)
{
    return !reason_is_failure(reason) && !reason_is_block(reason);
}

static unsigned rcode_of(const struct cached_answer *cached)
{
    return cached->nxname ? RCODE_NXDOMAIN : cached->rcode;
}

bool translate_spares(struct dns64_view view, const struct cached_answer *cached)
{
    if (!is_sound(cached->reason))
        return false;
    struct aaaa_count count = dns64_count(view, cached);
    return rcode_of(cached) != RCODE_NOERROR || (count.usable > 0 && count.excluded == 0);
}

static struct next_move look_up(struct rewrite_progress *progress, enum rewrite_stage stage,
                                struct reply as_came)
{
    progress->stage = stage;
    progress->as_came = as_came;
    return (struct next_move){MOVE_LOOK_UP};
}

/* A cached answer fits only its own question. */
static struct reply failure_for_client(const struct rewrite_progress *progress, struct reply reply)
{
    return rewrite_has_changed(progress)
               ? (struct reply){REPLY_FAILURE, .reason = reply_reason(reply)}
               : reply;
}

static struct next_move take_failure(struct rewriter *rewriter, struct reply reply)
{
    struct rewrite_progress *progress = &rewriter->progress;
    enum reason reason = reply_reason(reply);
    /* A farm that does DNS64 itself puts unsigned records in the place of the denial. */
    if (reason == REASON_RRSIGS_MISSING && reply_has_answer(reply) &&
        dns64_count(rewriter->dns64, reply.answer).usable > 0)
        return look_up(progress, STAGE_DENIAL, failure_for_client(progress, reply));
    /* 5.1.2: some servers fail on AAAA. Only an unsigned name needs no denial. */
    if (reason != REASON_FARM_FAILED && reason != REASON_FARM_SILENT)
        return (struct next_move){MOVE_ON};
    progress->needs_unsigned = true;
    progress->ttl_limit = DNS64_DEFAULT_TTL;
    return look_up(progress, STAGE_ADDRESSES, failure_for_client(progress, reply));
}

static struct next_move take_aaaa(struct rewriter *rewriter, struct reply reply,
                                  const struct unpacked_answer *answer)
{
    struct rewrite_progress *progress = &rewriter->progress;
    if (!is_sound(answer->cached->reason) || translate_spares(rewriter->dns64, answer->cached))
        return (struct next_move){MOVE_ON};
    struct aaaa_count count = dns64_count(rewriter->dns64, answer->cached);
    struct cursor rest = reply_draft_copy_aliases(&progress->draft, answer, answer->step_count - 1);
    progress->by_dns64 |= count.excluded > 0;
    if (count.usable == 0) {
        progress->ttl_limit = dns64_ttl_limit(answer);
        return look_up(progress, STAGE_ADDRESSES,
                       rewrite_has_changed(progress) ? (struct reply){REPLY_NONE} : reply);
    }
    for (struct record record; unpacked_next(&rest, &record);) {
        if (record.type != TYPE_AAAA || cursor_left(&record.data) != sizeof(struct ip_address))
            continue;
        struct ip_address ip = ip_from_v6(record_data(&record));
        if (!dns64_ignores(rewriter->dns64, &ip))
            reply_draft_copy(&progress->draft, SECTION_ANSWER, &record);
    }
    return rewriter_finish(rewriter, RCODE_NOERROR);
}

/* An insecure denial will do, as behind an unsigned alias: whoever can forge that one can forge the
 * denial of AAAA too. */
static struct next_move take_denial(struct rewriter *rewriter, const struct unpacked_answer *denial)
{
    struct rewrite_progress *progress = &rewriter->progress;
    if (!denial || !is_sound(denial->cached->reason) || rcode_of(denial->cached) != RCODE_NOERROR ||
        !dns64_denial_covers_aaaa(denial) ||
        reply_draft_copy_aliases(&progress->draft, denial, denial->step_count - 1).at !=
            unpacked_part(denial, PART_ANSWER).end)
        return move_reply(progress->as_came);
    progress->by_dns64 = true;
    progress->ttl_limit = dns64_ttl_limit(denial);
    return look_up(progress, STAGE_ADDRESSES, (struct reply){REPLY_NONE});
}

static struct next_move take_addresses(struct rewriter *rewriter, struct reply reply,
                                       const struct unpacked_answer *answer)
{
    struct rewrite_progress *progress = &rewriter->progress;
    enum reason reason = reply_reason(reply);
    if (progress->needs_unsigned && reason_security(reason) != SECURITY_INSECURE)
        return move_reply(progress->as_came);
    bool takes_unchecked = rewriter->request->query.flags & FLAG_CD;
    if (!answer && takes_unchecked && progress->as_came.kind != REPLY_NONE)
        return move_reply(progress->as_came);
    if (!answer)
        return move_reply((struct reply){REPLY_FAILURE, .reason = reason});

    struct cursor rest = reply_draft_copy_aliases(&progress->draft, answer, answer->step_count - 1);
    size_t before = progress->draft.size;
    for (struct record record; is_sound(reason) && unpacked_next(&rest, &record);)
        if (record.type == TYPE_A && cursor_left(&record.data) == 4)
            dns64_synthesize(rewriter->dns64, &progress->draft, record_data(&record),
                             MIN(record.ttl, progress->ttl_limit));
    if (progress->draft.size == before && progress->as_came.kind != REPLY_NONE)
        return move_reply(progress->as_came);
    if (progress->draft.size == before)
        reply_draft_copy_authority(&progress->draft, answer);
    else
        progress->by_dns64 = true;
    return rewriter_finish(rewriter, RCODE_NOERROR);
}

struct next_move translate_reply(struct rewriter *rewriter, struct reply reply,
                                 const struct unpacked_answer *answer)
{
    if (rewriter->progress.stage == STAGE_DENIAL)
        return take_denial(rewriter, answer);
    if (rewriter->progress.stage == STAGE_ADDRESSES)
        return take_addresses(rewriter, reply, answer);
    if (!rewriter->dns64.chosen || rewriter->request->query.type != TYPE_AAAA)
        return (struct next_move){MOVE_ON};
    return answer ? take_aaaa(rewriter, reply, answer) : take_failure(rewriter, reply);
}
