#include "dataplane/farm/edns_fallback.h"

#include "validator/wire/header.h"

struct alias {
    struct name_buf owner, target;
    uint16_t type;
    uint32_t ttl;
};

bool edns_fallback_is_allowed(const struct trust_policy *policy, struct question question)
{
    struct name subject = trust_policy_subject(policy, question.name, question.type);
    return trust_policy_judge_anchor(policy, trust_policy_anchor_for(policy, subject)) !=
           REASON_SECURE;
}

/* The highest DNAME above the name (RFC 6672 2.4), or else its CNAME. */
static bool find_alias(struct bytes response, struct name name, struct alias *alias)
{
    struct cursor cursor = cursor_over(response.data, response.size);
    struct header header = header_read(&cursor);
    struct record record;
    name_read(&cursor, &record.owner);
    cursor_take(&cursor, 4);
    bool found = false;
    for (unsigned i = 0; i < header.answers; i++) {
        record_read(&cursor, &record);
        if (cursor.failed)
            return false;
        struct name owner = name_of(&record.owner);
        bool applies = record.type == TYPE_DNAME
                           ? name_below(name, owner)
                           : record.type == TYPE_CNAME && name_equal(name, owner);
        if (!applies || record.rclass != CLASS_IN ||
            (found && owner.labels >= name_of(&alias->owner).labels))
            continue;
        *alias = (struct alias){.owner = record.owner, .type = record.type, .ttl = record.ttl};
        name_read(&record.data, &alias->target);
        if (record.data.failed)
            return false;
        found = true;
    }
    return found;
}

static uint8_t *write_alias(uint8_t *at, const struct alias *alias)
{
    struct name owner = name_of(&alias->owner);
    struct name target = name_of(&alias->target);
    at = mempcpy(at, owner.wire, owner.size);
    store16(at, alias->type);
    store16(at + 2, CLASS_IN);
    store32(at + 4, alias->ttl);
    store16(at + 8, target.size);
    return mempcpy(at + 10, target.wire, target.size);
}

struct bytes edns_fallback_trim(const struct trust_policy *policy, struct question question,
                                struct bytes response, uint8_t out[EDNS_FALLBACK_TRIMMED_SIZE])
{
    /* The rcode is about the end of the chain (RFC 6604 3), so it goes too. */
    struct header header = {.id = load16(response.data),
                            .flags = (uint16_t)(load16(response.data + 2) & ~FLAG_RCODE),
                            .questions = 1};
    uint8_t *at = out + query_write_without_edns(out, 0, 0, question);
    struct name_buf reached;
    for (; edns_fallback_is_allowed(policy, question); header.answers++) {
        struct alias alias;
        if (header.answers == EDNS_FALLBACK_MAX_ALIASES ||
            !find_alias(response, question.name, &alias))
            return response;
        at = write_alias(at, &alias);
        struct name_buf next; /* a CNAME's owner is the whole name, so this serves for both */
        if (!name_rebase(&next, question.name, name_of(&alias.owner), name_of(&alias.target)))
            return response;
        question.name = name_store(&reached, name_of(&next));
    }
    header_write(out, header);
    return header.answers > 0 ? (struct bytes){out, (size_t)(at - out)} : response;
}
