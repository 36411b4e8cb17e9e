#include "dataplane/query/reply.h"

#include "validator/util.h"
#include "validator/wire/header.h"

enum {
    EDE_HEADER_SIZE = 6,
};

struct reply {
    const struct query *query;
    uint8_t *start, *at;
    struct header header;
    unsigned rcode;
    enum ede ede;
    struct bytes ede_text;
};

static struct reply reply_start(const struct query *query, unsigned rcode, uint8_t *out)
{
    struct reply reply = {
        .query = query,
        .start = out,
        .at = out + DNS_HEADER_SIZE,
        .header.id = query->id,
        .header.flags = FLAG_QR | FLAG_RA | (query->flags & (FLAG_OPCODE | FLAG_RD | FLAG_CD)),
        .rcode = rcode,
        .ede = EDE_NONE,
    };
    if (query->has_question) {
        reply.header.questions = 1;
        reply.at = mempcpy(reply.at, query->name_as_asked, query->name.size);
        store16(reply.at, query->type);
        store16(reply.at + 2, query->rclass);
        reply.at += 4;
    }
    return reply;
}

/* What is left for records and options (RFC 6891 6.2.3). */
static size_t room_left(const struct replier *replier, const struct reply *reply,
                        const struct client *client)
{
    const struct query *query = reply->query;
    size_t limit = client->max_reply;
    if (!client->stream)
        limit =
            MIN(limit, (size_t)MAX(DNS_CLASSIC_UDP_SIZE, MIN(query->udp_size, replier->edns_size)));
    size_t used = (size_t)(reply->at - reply->start) + (query->has_edns ? DNS_OPT_SIZE : 0);
    return limit > used ? limit - used : 0;
}

/* The error's text, and then the error itself, give way before anything is truncated. */
static size_t reply_end(const struct replier *replier, struct reply *reply, size_t room)
{
    const struct query *query = reply->query;
    if (query->has_edns) {
        bool with_ede = reply->ede != EDE_NONE && room >= EDE_HEADER_SIZE;
        size_t text_size =
            room >= EDE_HEADER_SIZE + reply->ede_text.size ? reply->ede_text.size : 0;
        reply->header.additionals = 1;
        reply->at = opt_write(reply->at, replier->edns_size, reply->rcode,
                              query->edns_flags & (EDNS_DO | EDNS_CO),
                              with_ede ? (uint16_t)(EDE_HEADER_SIZE + text_size) : 0);
        if (with_ede) {
            store16(reply->at, OPTION_EDE);
            store16(reply->at + 2, (uint16_t)(2 + text_size));
            store16(reply->at + 4, (uint16_t)reply->ede);
            reply->at += EDE_HEADER_SIZE;
            if (text_size > 0)
                reply->at = mempcpy(reply->at, reply->ede_text.data, text_size);
        }
    }
    reply->header.flags |= reply->rcode & FLAG_RCODE;
    header_write(reply->start, reply->header);
    return (size_t)(reply->at - reply->start);
}

static void count_verdict(struct counters *counters, enum security security)
{
    count(security == SECURITY_SECURE     ? &counters->answers_secure
          : security == SECURITY_INSECURE ? &counters->answers_insecure
          : security == SECURITY_BOGUS    ? &counters->answers_bogus
                                          : &counters->answers_indeterminate);
}

static uint16_t add_part(struct reply *reply, const struct entry *entry, enum entry_part part,
                         uint32_t now)
{
    uint16_t records = entry_copy_part(entry, part, now, reply->at);
    reply->at += entry_part_size(entry, part);
    return records;
}

static void add_records(const struct replier *replier, struct reply *reply,
                        const struct entry *entry, size_t room)
{
    bool dnssec = reply->query->edns_flags & EDNS_DO;
    size_t size =
        dnssec ? entry->part_end[PART_COUNT - 1]
               : entry_part_size(entry, PART_ANSWER) + entry_part_size(entry, PART_AUTHORITY);
    if (size > room) {
        reply->header.flags |= FLAG_TC;
        count(&replier->counters->answers_truncated);
        return;
    }
    reply->header.answers = add_part(reply, entry, PART_ANSWER, replier->now);
    if (dnssec)
        reply->header.answers += add_part(reply, entry, PART_ANSWER_DNSSEC, replier->now);
    reply->header.authorities = add_part(reply, entry, PART_AUTHORITY, replier->now);
    if (dnssec)
        reply->header.authorities += add_part(reply, entry, PART_AUTHORITY_DNSSEC, replier->now);
}

size_t reply_from_entry(const struct replier *replier, const struct query *query,
                        const struct client *client, const struct entry *entry, uint8_t *out)
{
    const struct reason_info *info = &reason_table[entry->reason];
    struct reply reply = reply_start(query, RCODE_SERVFAIL, out);
    reply.ede = info->ede;
    reply.ede_text = entry_text(entry);
    count_verdict(replier->counters, info->security);

    /* RFC 4035 3.2.2: data that failed goes only to a client that checks for itself. */
    if (entry->has_data && (!reason_is_failure(entry->reason) || (query->flags & FLAG_CD))) {
        /* RFC 9824 5: a client that validates can accept NXDOMAIN here only if it says so. */
        bool name_error = entry->nxname && (query->edns_flags & (EDNS_DO | EDNS_CO)) != EDNS_DO;
        reply.rcode = name_error ? RCODE_NXDOMAIN : entry->rcode;
        /* RFC 6840 5.8. */
        if (info->security == SECURITY_SECURE &&
            ((query->edns_flags & EDNS_DO) || (query->flags & FLAG_AD)))
            reply.header.flags |= FLAG_AD;
        add_records(replier, &reply, entry, room_left(replier, &reply, client));
    }
    return reply_end(replier, &reply, room_left(replier, &reply, client));
}

size_t reply_error(const struct replier *replier, const struct query *query,
                   const struct client *client, unsigned rcode, enum ede ede, uint8_t *out)
{
    struct reply reply = reply_start(query, rcode, out);
    reply.ede = ede;
    return reply_end(replier, &reply, room_left(replier, &reply, client));
}

size_t reply_failure(const struct replier *replier, const struct query *query,
                     const struct client *client, enum reason reason, uint8_t *out)
{
    const struct reason_info *info = &reason_table[reason];
    struct reply reply = reply_start(query, RCODE_SERVFAIL, out);
    reply.ede = info->ede;
    reply.ede_text = (struct bytes){(const uint8_t *)info->sentence, strlen(info->sentence)};
    count_verdict(replier->counters, info->security);
    return reply_end(replier, &reply, room_left(replier, &reply, client));
}

size_t reply_text(const struct replier *replier, const struct query *query, const char *text,
                  uint8_t *out)
{
    struct reply reply = reply_start(query, RCODE_NOERROR, out);
    uint8_t size = (uint8_t)strlen(text);
    store16(reply.at, DNS_POINTER | DNS_HEADER_SIZE);
    store16(reply.at + 2, TYPE_TXT);
    store16(reply.at + 4, query->rclass);
    store32(reply.at + 6, 0);
    store16(reply.at + 10, 1 + size);
    reply.at[12] = size;
    reply.at = mempcpy(reply.at + 13, text, size);
    reply.header.answers = 1;
    return reply_end(replier, &reply, 0);
}
