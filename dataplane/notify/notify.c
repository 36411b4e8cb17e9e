#include "dataplane/notify/notify.h"

#include "dataplane/notify/primaries.h"

enum {
    MAX_NOTIFY = 2048, /* bounds what a forged source address can make a worker digest */
    QUESTION_FIXED_SIZE = 4,
    TIME_SIZE = 6,
};

/* A primary sends from any port. */
static unsigned senders_at(const struct policy_zone *zone, const struct ip_address *ip)
{
    unsigned senders = 0;
    for (size_t i = 0; zone->primaries && i < zone->primaries->count; i++)
        senders |= (unsigned)ip_equal(&zone->primaries->addresses[i].ip, ip) << i;
    return senders;
}

static const struct policy_zone *zone_named(const struct response_policy *policy, struct name name)
{
    for (size_t i = 0; i < policy->count; i++)
        if (name_equal(name_of(&policy->zones[i].name), name))
            return &policy->zones[i];
    return NULL;
}

struct draft {
    uint8_t wire[DNS_HEADER_SIZE + NAME_MAX_SIZE + QUESTION_FIXED_SIZE + NAME_MAX_SIZE +
                 TSIG_MAX_RECORD];
    size_t size;
};

static void set_rcode(struct draft *reply, unsigned rcode)
{
    store16(reply->wire + 2, (uint16_t)(FLAG_QR | OPCODE_NOTIFY | (rcode ?: FLAG_AA)));
}

/* RFC 8945 5.2 and 5.3. Returns whether the message is to be believed. */
static bool answer_signed(struct draft *reply, const struct tsig_key *key,
                          const struct notify_message *message, const struct tsig_record *theirs)
{
    struct tsig_session session = {0};
    enum tsig_error error = key->secret_size > 0 && tsig_open(&session, key)
                                ? tsig_verify(&session, message->wire, theirs, message->now)
                                : TSIG_BADKEY;
    set_rcode(reply, error == TSIG_GOOD        ? RCODE_NOERROR
                     : error == TSIG_MALFORMED ? RCODE_FORMERR
                                               : RCODE_NOTAUTH);
    struct tsig_record ours = {
        .key = theirs->key,
        .algorithm = theirs->algorithm,
        .time = message->now,
        .fudge = TSIG_FUDGE,
        .original_id = load16(reply->wire),
        .error = error,
    };
    uint8_t now[TIME_SIZE];
    if (error == TSIG_BADTIME) {
        store16(now, (uint16_t)(message->now >> 32));
        store32(now + 2, (uint32_t)message->now);
        ours.time = theirs->time;
        ours.fudge = theirs->fudge;
        ours.other = (struct bytes){now, sizeof now};
    }
    if (error == TSIG_BADKEY || error == TSIG_BADSIG)
        reply->size = tsig_append(reply->wire, reply->size, &ours);
    else if (error != TSIG_MALFORMED)
        reply->size = tsig_sign(&session, reply->wire, reply->size, &ours);
    tsig_close(&session);
    return error == TSIG_GOOD;
}

/* An unsigned one is taken even for a zone with a key, as primaries sign only where they are told
 * to. The transfer that follows is signed. */
static void take(struct draft *reply, const struct policy_zone *zone,
                 const struct notify_message *message)
{
    struct tsig_record tsig;
    if (!tsig_find(&tsig, message->wire)) {
        set_rcode(reply, RCODE_FORMERR);
        return;
    }
    set_rcode(reply, RCODE_NOERROR);
    if (tsig.offset == 0 || answer_signed(reply, &zone->primaries->key, message, &tsig))
        zone->inbox->senders |= senders_at(zone, &message->sender);
    else
        zone->inbox->badly_signed++;
}

size_t notify_answer(const struct response_policy *policy, const struct notify_message *message,
                     uint8_t *out, size_t room)
{
    struct cursor cursor = cursor_over(message->wire.data, message->wire.size);
    struct header header = header_read(&cursor);
    if (!policy || (header.flags & (FLAG_QR | FLAG_OPCODE)) != OPCODE_NOTIFY ||
        header.questions != 1 || message->wire.size > MAX_NOTIFY)
        return 0;
    struct name_buf name;
    uint8_t as_is[NAME_MAX_SIZE];
    if (!name_read_whole(&cursor, &name, as_is) || cursor_u16(&cursor) != TYPE_SOA ||
        cursor_u16(&cursor) != CLASS_IN)
        return 0;
    const struct policy_zone *zone = zone_named(policy, name_of(&name));
    if (!zone || !senders_at(zone, &message->sender))
        return 0;

    struct draft reply = {.size = cursor.at};
    memcpy(reply.wire, message->wire.data, reply.size);
    header_write(reply.wire, (struct header){.id = header.id, .questions = 1});
    take(&reply, zone, message);
    if (reply.size > room)
        return 0;
    memcpy(out, reply.wire, reply.size);
    return reply.size;
}
