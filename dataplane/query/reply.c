#include "dataplane/query/reply.h"

#include "validator/base/util.h"
#include "validator/wire/header.h"

enum {
    OPTION_HEADER_SIZE = 4,
    EDE_HEADER_SIZE = OPTION_HEADER_SIZE + 2,
    STALE_TTL = 30, /* RFC 8767 4 */
};

struct reply {
    struct replier *replier;
    const struct query *query;
    uint8_t *start, *at, *end; /* `end` leaves room for the OPT record and the cookie */
    struct header header;
    struct summary summary;
    struct bytes ede_text;
    uint32_t fixed_ttl; /* 0: the records' own */
};

/* RFC 6891 6.2.3. */
static size_t size_limit(const struct replier *replier, const struct query *query,
                         const struct client *client)
{
    size_t agreed = MIN(query->udp_size, replier->settings->edns_size);
    return client->stream ? client->max_reply
                          : MIN(client->max_reply, MAX((size_t)DNS_CLASSIC_UDP_SIZE, agreed));
}

static size_t cookie_room(const struct query *query)
{
    return query->cookie_size > 0 ? OPTION_HEADER_SIZE + (size_t)query->cookie_size : 0;
}

static inline void reply_start(struct reply *reply, struct replier *replier,
                               const struct query *query, const struct client *client, uint8_t *out)
{
    size_t reserved = query->has_edns ? DNS_OPT_SIZE + cookie_room(query) : 0;
    *reply = (struct reply){
        .replier = replier,
        .query = query,
        .start = out,
        .at = out + DNS_HEADER_SIZE,
        .end = out + size_limit(replier, query, client) - reserved,
        .header.id = query->id,
        .header.flags = FLAG_QR | FLAG_RA | (query->flags & (FLAG_OPCODE | FLAG_RD | FLAG_CD)),
        .summary.ede = EDE_NONE,
    };
    if (query->has_question) {
        reply->header.questions = 1;
        reply->at = mempcpy(reply->at, query->name_as_asked, query->name.size);
        store32(reply->at, (uint32_t)query->type << 16 | query->rclass);
        reply->at += 4;
    }
}

static size_t room_left(const struct reply *reply)
{
    return reply->end > reply->at ? (size_t)(reply->end - reply->at) : 0;
}

/* `size` counts what is to follow, too. */
static void start_option(struct reply *reply, uint16_t code, size_t size)
{
    store32(reply->at, (uint32_t)code << 16 | (uint16_t)size);
    reply->at += OPTION_HEADER_SIZE;
}

/* These give way before anything is truncated: the error's text first, and the error last. */
static void add_options(struct reply *reply)
{
    const struct query *query = reply->query;
    reply->end += DNS_OPT_SIZE + cookie_room(query);
    if (query->cookie_size > 0) {
        start_option(reply, OPTION_COOKIE, query->cookie_size);
        reply->at = mempcpy(reply->at, query->cookie, query->cookie_size);
    }
    size_t ede_size = reply->summary.ede != EDE_NONE ? EDE_HEADER_SIZE : 0;
    const char *nsid = query->wants_nsid ? reply->replier->settings->nsid : NULL;
    if (nsid && room_left(reply) >= OPTION_HEADER_SIZE + strlen(nsid) + ede_size) {
        start_option(reply, OPTION_NSID, strlen(nsid));
        reply->at = mempcpy(reply->at, nsid, strlen(nsid));
    }
    if (ede_size == 0 || room_left(reply) < ede_size)
        return;
    size_t text_size =
        room_left(reply) >= ede_size + reply->ede_text.size ? reply->ede_text.size : 0;
    start_option(reply, OPTION_EDE, 2 + text_size);
    store16(reply->at, (uint16_t)reply->summary.ede);
    reply->at += 2;
    if (text_size > 0)
        reply->at = mempcpy(reply->at, reply->ede_text.data, text_size);
}

static size_t reply_end(struct reply *reply)
{
    const struct query *query = reply->query;
    if (query->has_edns) {
        uint8_t *opt = reply->at;
        reply->at += DNS_OPT_SIZE;
        add_options(reply);
        opt_write(opt, (uint16_t)reply->replier->settings->edns_size, reply->summary.rcode,
                  query->edns_flags & (EDNS_DO | EDNS_CO),
                  (uint16_t)(reply->at - opt - DNS_OPT_SIZE));
        reply->header.additionals = 1;
    }
    reply->header.flags |= reply->summary.rcode & FLAG_RCODE;
    header_write(reply->start, reply->header);
    reply->replier->last = reply->summary;
    return (size_t)(reply->at - reply->start);
}

/* It is SERVFAIL until data is added. */
static void set_verdict(struct reply *reply, enum reason reason, struct bytes text)
{
    struct counters *counters = reply->replier->counters;
    enum security security = reason_security(reason);
    reply->summary = (struct summary){RCODE_SERVFAIL, reason_table[reason].ede, reason};
    reply->ede_text = text;
    count(security == SECURITY_SECURE     ? &counters->answers_secure
          : security == SECURITY_INSECURE ? &counters->answers_insecure
          : security == SECURITY_BOGUS    ? &counters->answers_bogus
                                          : &counters->answers_indeterminate);
    if (reason_is_block(reason))
        count(&counters->answers_blocked);
}

static inline uint16_t add_part(struct reply *reply, const struct cached_answer *cached,
                                enum answer_part part)
{
    uint16_t records = cached_answer_copy_part(cached, part, reply->replier->now, reply->at);
    if (reply->fixed_ttl)
        cached_answer_set_ttls(cached, part, reply->fixed_ttl, reply->at);
    if (part == PART_ANSWER && cached->has_several_addresses && reply->replier->settings->rotate)
        cached_answer_shuffle_addresses(cached, &reply->replier->shuffle_state, reply->at);
    reply->at += cached_answer_part_size(cached, part);
    return records;
}

static void truncate_reply(struct reply *reply)
{
    reply->header.flags |= FLAG_TC;
    count(&reply->replier->counters->answers_truncated);
}

/* RFC 8482 4.1 and 4.4: by UDP, ANY gets one RRset. A client with DO is sent to TCP, where it
 * gets them all. False if there is no more than one anyway. */
static bool add_minimal_records(struct reply *reply, const struct cached_answer *cached)
{
    size_t size;
    uint16_t records = cached_answer_first_rrset(cached, &size);
    if (records == cached->records_end[PART_ANSWER])
        return false;
    if ((reply->query->edns_flags & EDNS_DO) || size > room_left(reply)) {
        truncate_reply(reply);
        return true;
    }
    uint8_t whole[DNS_MAX_MESSAGE];
    uint8_t *at = reply->at;
    reply->at = whole;
    add_part(reply, cached, PART_ANSWER);
    reply->at = mempcpy(at, whole, size);
    reply->header.answers = records;
    return true;
}

static void add_records(struct reply *reply, const struct cached_answer *cached)
{
    bool dnssec = reply->query->edns_flags & EDNS_DO;
    size_t size = dnssec ? cached->part_end[PART_COUNT - 1]
                         : cached_answer_part_size(cached, PART_ANSWER) +
                               cached_answer_part_size(cached, PART_AUTHORITY);
    if (size > room_left(reply)) {
        truncate_reply(reply);
        return;
    }
    reply->header.answers = add_part(reply, cached, PART_ANSWER);
    if (dnssec)
        reply->header.answers += add_part(reply, cached, PART_ANSWER_DNSSEC);
    reply->header.authorities = add_part(reply, cached, PART_AUTHORITY);
    if (dnssec)
        reply->header.authorities += add_part(reply, cached, PART_AUTHORITY_DNSSEC);
}

static void add_data(struct reply *reply, const struct cached_answer *cached,
                     const struct client *client, bool authentic)
{
    const struct query *query = reply->query;
    /* RFC 9824 5: a client that validates can accept NXDOMAIN here only if it says so. */
    bool name_error = cached->nxname && (query->edns_flags & (EDNS_DO | EDNS_CO)) != EDNS_DO;
    reply->summary.rcode = name_error ? RCODE_NXDOMAIN : cached->rcode;
    /* RFC 6840 5.8. */
    if (authentic && ((query->edns_flags & EDNS_DO) || (query->flags & FLAG_AD)))
        reply->header.flags |= FLAG_AD;
    bool minimal =
        query->type == TYPE_ANY && !client->stream && reply->replier->settings->minimal_any;
    if (!minimal || !add_minimal_records(reply, cached))
        add_records(reply, cached);
}

/* RFC 4035 3.2.2: data that failed goes only to a client that checks for itself. */
static bool may_have_data(const struct reply *reply, const struct cached_answer *cached)
{
    if (!reason_is_failure(cached->reason) || (reply->query->flags & FLAG_CD))
        return true;
    if (!reply->replier->settings->log_only || cached->reason == REASON_SENTINEL)
        return false;
    count(&reply->replier->counters->answers_unenforced);
    return true;
}

size_t reply_from_answer(struct replier *replier, const struct query *query,
                         const struct client *client, const struct cached_answer *cached,
                         uint8_t *out)
{
    struct reply reply;
    reply_start(&reply, replier, query, client, out);
    set_verdict(&reply, cached->reason, cached_answer_text(cached));
    if (cached->has_data && may_have_data(&reply, cached))
        add_data(&reply, cached, client, cached->reason == REASON_SECURE);
    return reply_end(&reply);
}

size_t reply_stale(struct replier *replier, const struct query *query, const struct client *client,
                   const struct cached_answer *cached, uint8_t *out)
{
    int32_t signed_for = (int32_t)(cached->signed_until - replier->validation_time);
    bool secure = cached->reason == REASON_SECURE;
    bool authentic = secure && cached->signed_until && signed_for > 0;
    struct reply reply;
    reply_start(&reply, replier, query, client, out);
    set_verdict(&reply, secure && !authentic ? REASON_STALE : cached->reason,
                cached_answer_text(cached));
    reply.fixed_ttl = authentic ? (uint32_t)MIN(signed_for, STALE_TTL) : STALE_TTL;
    add_data(&reply, cached, client, authentic);
    if (!reason_is_block(cached->reason)) {
        reply.summary.ede = reply.summary.rcode == RCODE_NXDOMAIN ? EDE_STALE_NXDOMAIN : EDE_STALE;
        reply.ede_text.size = 0;
    }
    count(&replier->counters->answers_stale);
    return reply_end(&reply);
}

size_t reply_truncated(struct replier *replier, const struct query *query,
                       const struct client *client, uint8_t *out)
{
    struct reply reply;
    reply_start(&reply, replier, query, client, out);
    truncate_reply(&reply);
    return reply_end(&reply);
}

size_t reply_error(struct replier *replier, const struct query *query, const struct client *client,
                   unsigned rcode, enum ede ede, uint8_t *out)
{
    struct reply reply;
    reply_start(&reply, replier, query, client, out);
    reply.summary = (struct summary){rcode, ede};
    return reply_end(&reply);
}

size_t reply_failure(struct replier *replier, const struct query *query,
                     const struct client *client, enum reason reason, uint8_t *out)
{
    const char *sentence = reason_table[reason].sentence;
    struct reply reply;
    reply_start(&reply, replier, query, client, out);
    set_verdict(&reply, reason, (struct bytes){(const uint8_t *)sentence, strlen(sentence)});
    return reply_end(&reply);
}

size_t reply_text(struct replier *replier, const struct query *query, const struct client *client,
                  const char *text, uint8_t *out)
{
    struct reply reply;
    reply_start(&reply, replier, query, client, out);
    uint8_t size = (uint8_t)strlen(text);
    store16(reply.at, DNS_POINTER | DNS_HEADER_SIZE);
    store16(reply.at + 2, TYPE_TXT);
    store16(reply.at + 4, query->rclass);
    store32(reply.at + 6, 0);
    store16(reply.at + 10, 1 + size);
    reply.at[12] = size;
    reply.at = mempcpy(reply.at + 13, text, size);
    reply.header.answers = 1;
    return reply_end(&reply);
}
