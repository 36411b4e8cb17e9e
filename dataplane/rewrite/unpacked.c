#include "dataplane/rewrite/unpacked.h"

struct cursor unpacked_part(const struct unpacked_answer *answer, enum answer_part part)
{
    size_t end = answer->records_at + answer->cached->part_end[part];
    return (struct cursor){answer->message, end - cached_answer_part_size(answer->cached, part),
                           end};
}

/* Whether a DNAME in `earlier` stands above the name. */
static bool is_redirected(struct cursor earlier, struct name name)
{
    for (struct record record; unpacked_next(&earlier, &record);)
        if (record.type == TYPE_DNAME && name_below(name, name_of(&record.owner)))
            return true;
    return false;
}

/* The validator has left the aliases in their order, before the data. A CNAME is itself the answer
 * to ANY, unless it was made from a DNAME; and signatures may then stand among them. */
static void find_steps(struct unpacked_answer *answer)
{
    struct cursor part = unpacked_part(answer, PART_ANSWER), earlier = part;
    struct record record;
    while (answer->step_count < MAX_ALIAS_STEPS && unpacked_next(&part, &record) &&
           (record.type == TYPE_CNAME || record.type == TYPE_DNAME || record.type == TYPE_RRSIG)) {
        struct name name = name_of(&answer->steps[answer->step_count - 1]);
        if (record.type != TYPE_CNAME || !name_equal(name_of(&record.owner), name))
            continue;
        earlier.end = part.at;
        if (answer->type == TYPE_ANY && !is_redirected(earlier, name))
            return;
        name_read(&record.data, &answer->steps[answer->step_count++]);
    }
}

void answer_unpack(struct unpacked_answer *answer, struct question question,
                   const struct cached_answer *cached, uint32_t now)
{
    answer->cached = cached;
    answer->type = question.type;
    answer->records_at = DNS_HEADER_SIZE + (size_t)question.name.size + 4;
    memcpy(answer->message + DNS_HEADER_SIZE, question.name.wire, question.name.size);
    cached_answer_copy_parts(cached, PART_COUNT, now, answer->message + answer->records_at);
    name_store(&answer->steps[0], question.name);
    answer->step_count = 1;
    if (cached->has_alias && question.type != TYPE_CNAME)
        find_steps(answer);
}

bool answer_next_address(const struct cached_answer *cached, size_t *place, uint16_t *type,
                         struct ip_address *ip)
{
    while (*place < cached->records_end[PART_ANSWER]) {
        const uint8_t *ttl = cached_answer_records(cached) + cached->ttl_offsets[(*place)++];
        uint16_t size = load16(ttl + 4);
        *type = load16(ttl - 4);
        if ((*type == TYPE_A && size == 4) || (*type == TYPE_AAAA && size == 16)) {
            *ip = size == 4 ? ip_from_v4(ttl + 6) : ip_from_v6(ttl + 6);
            return true;
        }
    }
    return false;
}
