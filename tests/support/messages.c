#include "tests/support/messages.h"

#include <ldns/ldns.h>
#include <time.h>

static ldns_rr_list *vectors;

static void require(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "bad test data: %s\n", what);
        abort();
    }
}

static void *kept(const void *bytes, size_t size)
{
    void *copy = arena_copy(test_arena(), bytes, size);
    require(copy, "too much of it");
    return copy;
}

struct arena *test_arena(void)
{
    static struct arena arena;
    return &arena;
}

struct name name(const char *text)
{
    struct name_buf buf;
    require(name_from_text(&buf, text), text);
    return name_over(kept(buf.wire, buf.size));
}

struct question question(const char *owner, uint16_t type)
{
    return (struct question){name(owner), type};
}

uint32_t time_of(const char *yyyymmddhhmmss)
{
    struct tm parts = {0};
    require(strptime(yyyymmddhhmmss, "%Y%m%d%H%M%S", &parts), yyyymmddhhmmss);
    return (uint32_t)timegm(&parts);
}

static ldns_rr *record_from(const char *text)
{
    ldns_rr *record;
    require(ldns_rr_new_frm_str(&record, text, 3600, NULL, NULL) == LDNS_STATUS_OK, text);
    return record;
}

void use_vectors(const char *zone)
{
    char line[2048];
    snprintf(line, sizeof line, "%s/%s.zone", VECTORS, zone);
    FILE *file = fopen(line, "r");
    require(file, line);
    ldns_rr_list_deep_free(vectors);
    vectors = ldns_rr_list_new();
    while (fgets(line, sizeof line, file))
        if (*line != ';')
            ldns_rr_list_push_rr(vectors, record_from(strtok(line, "\n")));
    fclose(file);
}

static void pick(ldns_pkt *packet, ldns_pkt_section section, const char *owner, const char *type,
                 const char *new_owner)
{
    ldns_rdf *wanted = ldns_dname_new_frm_str(owner);
    bool found = false;
    for (size_t i = 0; i < ldns_rr_list_rr_count(vectors); i++) {
        const ldns_rr *record = ldns_rr_list_rr(vectors, i);
        ldns_rr_type about = ldns_rr_get_type(record);
        if (about == LDNS_RR_TYPE_RRSIG)
            about = ldns_rdf2rr_type(ldns_rr_rrsig_typecovered(record));
        if (about != ldns_get_rr_type_by_name(type) ||
            ldns_dname_compare(ldns_rr_owner(record), wanted) != 0)
            continue;
        ldns_rr *copy = ldns_rr_clone(record);
        ldns_rdf_deep_free(ldns_rr_owner(copy));
        ldns_rr_set_owner(copy, ldns_dname_new_frm_str(new_owner));
        ldns_pkt_push_rr(packet, section, copy);
        found = true;
    }
    ldns_rdf_deep_free(wanted);
    require(found, owner);
}

static void fill(ldns_pkt *packet, ldns_pkt_section section, const char *items)
{
    char *rest = kept(items, strlen(items) + 1);
    for (char *item; (item = strsep(&rest, ",")) && *item;) {
        char words[4][256];
        item += strspn(item, " ");
        int total = sscanf(item, "%255s %255s %255s %255s", words[0], words[1], words[2], words[3]);
        if (total == 4)
            ldns_pkt_push_rr(packet, section, record_from(item));
        else
            pick(packet, section, words[0], words[1], words[total == 3 ? 2 : 0]);
    }
}

struct bytes response(struct question question, unsigned rcode, const char *answer,
                      const char *authority)
{
    ldns_pkt *packet =
        ldns_pkt_query_new(ldns_dname_new_frm_data(question.name.size, question.name.wire),
                           question.type, LDNS_RR_CLASS_IN, LDNS_QR | LDNS_RA);
    ldns_pkt_set_rcode(packet, (uint8_t)rcode);
    fill(packet, LDNS_SECTION_ANSWER, answer);
    fill(packet, LDNS_SECTION_AUTHORITY, authority);
    uint8_t *wire;
    size_t size;
    require(ldns_pkt2wire(&wire, packet, &size) == LDNS_STATUS_OK, answer);
    struct bytes result = {kept(wire, size), size};
    free(wire);
    ldns_pkt_free(packet);
    return result;
}

struct message parsed(struct bytes wire)
{
    struct message message;
    require(!message_parse(&message, test_arena(), wire.data, wire.size), "it does not parse");
    return message;
}

struct rrset *rrset(const char *items)
{
    return parsed(response(question(".", TYPE_A), 0, items, "")).rrsets;
}
