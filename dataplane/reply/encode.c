#include "dataplane/reply/encode.h"

#include "validator/base/util.h"
#include "validator/wire/header.h"

enum {
    OPTION_HEADER_SIZE = 4,
    EDE_HEADER_SIZE = OPTION_HEADER_SIZE + 2,
    PADDING_BLOCK = 468, /* RFC 8467 4.1 */
};

struct draft {
    struct worker_context *context;
    uint64_t *shuffle_state;
    bool by_udp, pads;
    const struct query *query;
    uint8_t *start, *at, *end; /* `end` leaves room for the OPT record and the cookie */
    struct header header;
    struct reply_summary summary;
    struct bytes ede_text;
    uint32_t fixed_ttl; /* 0: the records' own */
};

/* RFC 6891 6.2.3. */
static size_t size_limit(const struct settings *settings, const struct request *request)
{
    size_t agreed =
        MAX((size_t)DNS_CLASSIC_UDP_SIZE, MIN(request->query.udp_size, settings->edns_size));
    size_t room = request->path.max_reply;
    return client_has_connection(&request->client) ? room : MIN(room, agreed);
}

static size_t cookie_room(const struct query *query)
{
    return query->cookie_size > 0 ? OPTION_HEADER_SIZE + (size_t)query->cookie_size : 0;
}

/* RFC 7830 4. */
static bool is_padded(const struct request *request)
{
    return request->query.wants_padding && client_is_encrypted(&request->client);
}

/* Writes a padding option at `size`, if there is room below `limit`. Returns its whole size. */
static size_t write_padding(uint8_t *message, size_t size, size_t limit)
{
    if (size + OPTION_HEADER_SIZE > limit)
        return 0;
    size_t padded = MIN(roundup(size + OPTION_HEADER_SIZE, PADDING_BLOCK), limit);
    size_t zeros = padded - size - OPTION_HEADER_SIZE;
    store32(message + size, (uint32_t)OPTION_PADDING << 16 | (uint16_t)zeros);
    memset(message + size + OPTION_HEADER_SIZE, 0, zeros);
    return padded - size;
}

/* RFC 7871 7.2.1: where we speak the option, a client's /0 comes back. No other subnet ever does.
 */
static bool echoes_subnet(const struct settings *settings, const struct query *query)
{
    return query->hidden_subnet_family && settings->plan.subnets.count > 0;
}

static uint16_t reply_flags(const struct query *query)
{
    return FLAG_QR | FLAG_RA | (query->flags & (FLAG_OPCODE | FLAG_RD | FLAG_CD));
}

/* RFC 6840 5.8. */
static bool wants_ad(const struct query *query)
{
    return (query->edns_flags & EDNS_DO) || (query->flags & FLAG_AD);
}

static inline void draft_start(struct draft *draft, struct encoder *encoder,
                               const struct request *request, uint8_t *out)
{
    const struct query *query = &request->query;
    size_t reserved = query->has_edns ? DNS_OPT_SIZE + cookie_room(query) : 0;
    *draft = (struct draft){
        .context = encoder->context,
        .shuffle_state = &encoder->shuffle_state,
        .by_udp = !client_has_connection(&request->client),
        .pads = is_padded(request),
        .query = query,
        .start = out,
        .at = out + DNS_HEADER_SIZE,
        .end = out + size_limit(encoder->context->settings, request) - reserved,
        .header.id = query->id,
        .header.flags = reply_flags(query),
        .summary.ede = EDE_NONE,
    };
    if (query->has_question) {
        draft->header.questions = 1;
        draft->at = mempcpy(draft->at, query->name_as_asked, query->name.size);
        store32(draft->at, (uint32_t)query->type << 16 | query->rclass);
        draft->at += 4;
    }
}

static size_t room_left(const struct draft *draft)
{
    return draft->end > draft->at ? (size_t)(draft->end - draft->at) : 0;
}

/* `size` counts what is to follow, too. */
static void start_option(struct draft *draft, uint16_t code, size_t size)
{
    store32(draft->at, (uint32_t)code << 16 | (uint16_t)size);
    draft->at += OPTION_HEADER_SIZE;
}

/* These give way before anything is truncated: the error's text first, and the error last. */
static void add_options(struct draft *draft)
{
    const struct query *query = draft->query;
    draft->end += DNS_OPT_SIZE + cookie_room(query);
    if (query->cookie_size > 0) {
        start_option(draft, OPTION_COOKIE, query->cookie_size);
        draft->at = mempcpy(draft->at, query->cookie, query->cookie_size);
    }
    size_t ede_size = draft->summary.ede != EDE_NONE ? EDE_HEADER_SIZE : 0;
    if (echoes_subnet(draft->context->settings, query) &&
        room_left(draft) >= OPTION_HEADER_SIZE + 4 + ede_size) {
        start_option(draft, OPTION_CLIENT_SUBNET, 4);
        store32(draft->at, (uint32_t)query->hidden_subnet_family << 16);
        draft->at += 4;
    }
    const char *nsid = query->wants_nsid ? draft->context->settings->nsid : NULL;
    if (nsid && room_left(draft) >= OPTION_HEADER_SIZE + strlen(nsid) + ede_size) {
        start_option(draft, OPTION_NSID, strlen(nsid));
        draft->at = mempcpy(draft->at, nsid, strlen(nsid));
    }
    if (ede_size == 0 || room_left(draft) < ede_size)
        return;
    size_t text_size =
        room_left(draft) >= ede_size + draft->ede_text.size ? draft->ede_text.size : 0;
    start_option(draft, OPTION_EDE, 2 + text_size);
    store16(draft->at, (uint16_t)draft->summary.ede);
    draft->at += 2;
    if (text_size > 0)
        draft->at = mempcpy(draft->at, draft->ede_text.data, text_size);
}

static size_t draft_end(struct draft *draft)
{
    const struct query *query = draft->query;
    if (query->has_edns) {
        uint8_t *opt = draft->at;
        draft->at += DNS_OPT_SIZE;
        add_options(draft);
        if (draft->pads)
            draft->at += write_padding(draft->start, (size_t)(draft->at - draft->start),
                                       (size_t)(draft->end - draft->start));
        opt_write(opt, (uint16_t)draft->context->settings->edns_size, draft->summary.rcode,
                  query->edns_flags & (EDNS_DO | EDNS_CO),
                  (uint16_t)(draft->at - opt - DNS_OPT_SIZE));
        draft->header.additionals++;
    }
    draft->header.flags |= draft->summary.rcode & FLAG_RCODE;
    header_write(draft->start, draft->header);
    return (size_t)(draft->at - draft->start);
}

/* It is SERVFAIL until data is added. */
static void set_verdict(struct draft *draft, enum reason reason, struct bytes text)
{
    struct counters *counters = &draft->context->loop.counters;
    enum security security = reason_security(reason);
    draft->summary = (struct reply_summary){RCODE_SERVFAIL, reason_table[reason].ede, reason};
    if (draft->summary.ede == EDE_NONE && text.size > 0) /* as for a negative trust anchor */
        draft->summary.ede = EDE_OTHER;
    draft->ede_text = text;
    count(security == SECURITY_SECURE     ? &counters->answers_secure
          : security == SECURITY_INSECURE ? &counters->answers_insecure
          : security == SECURITY_BOGUS    ? &counters->answers_bogus
                                          : &counters->answers_indeterminate);
    if (reason_is_block(reason))
        count(&counters->answers_blocked);
}

static inline uint16_t add_part(struct draft *draft, const struct cached_answer *cached,
                                enum answer_part part)
{
    uint16_t records = cached_answer_copy_part(cached, part, draft->context->now, draft->at);
    if (draft->fixed_ttl)
        cached_answer_set_ttls(cached, part, draft->fixed_ttl, draft->at);
    if (part == PART_ANSWER && cached->has_several_addresses && draft->context->settings->rotate)
        cached_answer_shuffle_addresses(cached, draft->shuffle_state, draft->at);
    draft->at += cached_answer_part_size(cached, part);
    return records;
}

static void truncate_reply(struct draft *draft)
{
    draft->header.flags |= FLAG_TC;
    count(&draft->context->loop.counters.answers_truncated);
}

/* RFC 8482 4.1 and 4.4: by UDP, ANY gets one RRset. A client with DO is sent to TCP, where it
 * gets them all. False if there is no more than one anyway. */
static bool add_minimal_records(struct draft *draft, const struct cached_answer *cached)
{
    size_t size;
    uint16_t records = cached_answer_first_rrset(cached, &size);
    if (records == cached->records_end[PART_ANSWER])
        return false;
    if ((draft->query->edns_flags & EDNS_DO) || size > room_left(draft)) {
        truncate_reply(draft);
        return true;
    }
    uint8_t whole[DNS_MAX_MESSAGE];
    uint8_t *at = draft->at;
    draft->at = whole;
    add_part(draft, cached, PART_ANSWER);
    draft->at = mempcpy(at, whole, size);
    draft->header.answers = records;
    return true;
}

static void add_records(struct draft *draft, const struct cached_answer *cached)
{
    bool dnssec = draft->query->edns_flags & EDNS_DO;
    size_t size = dnssec ? cached->part_end[PART_COUNT - 1]
                         : cached_answer_part_size(cached, PART_ANSWER) +
                               cached_answer_part_size(cached, PART_AUTHORITY);
    if (size > room_left(draft)) {
        truncate_reply(draft);
        return;
    }
    draft->header.answers = add_part(draft, cached, PART_ANSWER);
    if (dnssec)
        draft->header.answers += add_part(draft, cached, PART_ANSWER_DNSSEC);
    draft->header.authorities = add_part(draft, cached, PART_AUTHORITY);
    if (dnssec)
        draft->header.authorities += add_part(draft, cached, PART_AUTHORITY_DNSSEC);
}

static void add_data(struct draft *draft, const struct cached_answer *cached, bool authentic)
{
    const struct query *query = draft->query;
    /* RFC 9824 5: a client that validates can accept NXDOMAIN here only if it says so. */
    bool name_error = cached->nxname && (query->edns_flags & (EDNS_DO | EDNS_CO)) != EDNS_DO;
    draft->summary.rcode = name_error ? RCODE_NXDOMAIN : cached->rcode;
    if (authentic && wants_ad(query))
        draft->header.flags |= FLAG_AD;
    bool minimal =
        query->type == TYPE_ANY && draft->by_udp && draft->context->settings->minimal_any;
    if (!minimal || !add_minimal_records(draft, cached))
        add_records(draft, cached);
}

/* RFC 4035 3.2.2: data that failed goes only to a client that checks for itself. */
static bool may_have_data(const struct draft *draft, const struct cached_answer *cached)
{
    if (!reason_is_failure(cached->reason) || (draft->query->flags & FLAG_CD))
        return true;
    if (!draft->context->settings->log_only || cached->reason == REASON_SENTINEL)
        return false;
    count(&draft->context->loop.counters.answers_unenforced);
    return true;
}

static void add_answer(struct draft *draft, const struct cached_answer *cached)
{
    set_verdict(draft, cached->reason, cached_answer_text(cached));
    if (cached->has_data && may_have_data(draft, cached))
        add_data(draft, cached, cached->reason == REASON_SECURE);
}

static void add_stale_answer(struct draft *draft, const struct cached_answer *cached)
{
    int32_t signed_for = (int32_t)(cached->signed_until - draft->context->validation_time);
    bool secure = cached->reason == REASON_SECURE;
    bool authentic = secure && cached->signed_until && signed_for > 0;
    set_verdict(draft, secure && !authentic ? REASON_STALE : cached->reason,
                cached_answer_text(cached));
    draft->fixed_ttl = authentic ? (uint32_t)MIN(signed_for, STALE_TTL) : STALE_TTL;
    add_data(draft, cached, authentic);
    if (!reason_is_block(cached->reason)) {
        draft->summary.ede =
            draft->summary.rcode == RCODE_NXDOMAIN ? EDE_STALE_NXDOMAIN : EDE_STALE;
        draft->ede_text.size = 0;
    }
    count(&draft->context->loop.counters.answers_stale);
}

static void add_failure(struct draft *draft, enum reason reason)
{
    const char *sentence = reason_table[reason].sentence;
    set_verdict(draft, reason, (struct bytes){(const uint8_t *)sentence, strlen(sentence)});
}

static void add_text(struct draft *draft, const char *text)
{
    uint8_t size = (uint8_t)strlen(text);
    store16(draft->at, DNS_POINTER | DNS_HEADER_SIZE);
    store16(draft->at + 2, TYPE_TXT);
    store16(draft->at + 4, draft->query->rclass);
    store32(draft->at + 6, 0);
    store16(draft->at + 10, 1 + size);
    draft->at[12] = size;
    draft->at = mempcpy(draft->at + 13, text, size);
    draft->header.answers = 1;
}

static void add_rewritten(struct draft *draft, const struct rewritten *rewritten)
{
    draft->summary = (struct reply_summary){rewritten->rcode, rewritten->ede};
    draft->ede_text = rewritten->text;
    draft->header.flags |= rewritten->flags;
    if (rewritten->needed_size > room_left(draft)) {
        truncate_reply(draft);
        return;
    }
    size_t error_size = rewritten->ede != EDE_NONE ? EDE_HEADER_SIZE + rewritten->text.size : 0;
    bool has_room = rewritten->records.size + error_size <= room_left(draft);
    draft->at = mempcpy(draft->at, rewritten->records.data,
                        has_room ? rewritten->records.size : rewritten->needed_size);
    draft->header.answers = rewritten->answers;
    draft->header.authorities = rewritten->authorities;
    draft->header.additionals = has_room ? rewritten->additionals : 0;
}

/* Out of line, so that a plain answer does not pay for its frame. */
__attribute__((noinline)) static size_t encode_any(struct encoder *encoder,
                                                   const struct request *request,
                                                   struct reply reply, uint8_t *out,
                                                   struct reply_summary *summary)
{
    struct draft draft;
    draft_start(&draft, encoder, request, out);
    if (reply.kind == REPLY_ANSWER)
        add_answer(&draft, reply.answer);
    else if (reply.kind == REPLY_STALE_ANSWER)
        add_stale_answer(&draft, reply.answer);
    else if (reply.kind == REPLY_FAILURE)
        add_failure(&draft, reply.reason);
    else if (reply.kind == REPLY_TRUNCATED)
        truncate_reply(&draft);
    else if (reply.kind == REPLY_REWRITTEN)
        add_rewritten(&draft, reply.rewritten);
    else if (reply.kind == REPLY_TEXT)
        add_text(&draft, reply.text);
    else
        draft.summary = (struct reply_summary){reply.rcode, reply.ede};
    *summary = draft.summary;
    return draft_end(&draft);
}

/* Good data that fits, with no option but padding, needs no draft: its records are one run of the
 * cached ones. Returns 0, having done nothing, for any other answer. */
static size_t encode_plain(struct encoder *encoder, const struct request *request,
                           const struct cached_answer *cached, uint8_t *out)
{
    struct worker_context *context = encoder->context;
    const struct query *query = &request->query;
    bool secure = cached->reason == REASON_SECURE;
    bool dnssec = query->edns_flags & EDNS_DO;
    if (!cached->has_data || cached->nxname || query->cookie_size > 0 || query->wants_nsid ||
        query->hidden_subnet_family || query->type == TYPE_ANY || !query->has_question ||
        (!secure && (reason_security(cached->reason) != SECURITY_INSECURE ||
                     cached_answer_ede(cached) != EDE_NONE)) ||
        (!dnssec && cached_answer_part_size(cached, PART_AUTHORITY) > 0))
        return 0;
    size_t parts = dnssec ? PART_COUNT : 1;
    size_t name_size = query->name.size;
    size_t records_at = DNS_HEADER_SIZE + name_size + 4;
    size_t opt_at = records_at + cached->part_end[parts - 1];
    size_t size = opt_at + (query->has_edns ? DNS_OPT_SIZE : 0);
    size_t limit = size_limit(context->settings, request);
    if (size > limit)
        return 0;

    uint16_t flags = reply_flags(query) | cached->rcode | (secure && wants_ad(query) ? FLAG_AD : 0);
    uint16_t answers = cached->records_end[dnssec ? PART_ANSWER_DNSSEC : PART_ANSWER];
    header_write(out, (struct header){query->id, flags, 1, answers,
                                      cached->records_end[parts - 1] - answers, query->has_edns});
    memcpy(out + DNS_HEADER_SIZE, query->name_as_asked, name_size);
    store32(out + records_at - 4, (uint32_t)query->type << 16 | query->rclass);
    cached_answer_copy_parts(cached, parts, context->now, out + records_at);
    if (cached->has_several_addresses && context->settings->rotate)
        cached_answer_shuffle_addresses(cached, &encoder->shuffle_state, out + records_at);
    size_t padding = is_padded(request) ? write_padding(out, size, limit) : 0;
    if (query->has_edns)
        opt_write(out + opt_at, (uint16_t)context->settings->edns_size, cached->rcode,
                  query->edns_flags & (EDNS_DO | EDNS_CO), (uint16_t)padding);
    count(secure ? &context->loop.counters.answers_secure
                 : &context->loop.counters.answers_insecure);
    return size + padding;
}

size_t encode_reply(struct encoder *encoder, const struct request *request, struct reply reply,
                    uint8_t *out, struct reply_summary *summary)
{
    size_t size =
        reply.kind == REPLY_ANSWER ? encode_plain(encoder, request, reply.answer, out) : 0;
    if (size == 0)
        return encode_any(encoder, request, reply, out, summary);
    *summary = (struct reply_summary){reply.answer->rcode, EDE_NONE, reply.answer->reason};
    return size;
}
