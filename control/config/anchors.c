#include "control/config/anchors.h"

#include <stdlib.h>
#include <time.h>

#include "control/config/anchor_file/formats.h"
#include "control/files/text_file.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

/* From IANA's root-anchors.xml. */
#define KSK_2010 "49AAC11D7B6F6446702E54A1607371607A1A41855200FD2CE1CDDE32F24E8FB5"
#define KSK_2017 "E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D"
#define KSK_2024 "683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16"

static const char root_anchors[] = ". DS 20326 8 2 " KSK_2017 "\n. DS 38696 8 2 " KSK_2024 "\n";

struct marked_record {
    struct rdata rdata;
    struct key_marks marks;
};

struct loader {
    struct anchor_reader reader;
    struct config *config;
    size_t zones; /* that have anchors, from this file and the earlier ones */
    bool has_trusted, has_current;
};

struct key_marks anchors_marks_of(const struct rdata *record)
{
    return CONTAINER_OF(record, const struct marked_record, rdata)->marks;
}

static bool add_marked(struct trust_policy *list, struct name zone, const struct key_record *record,
                       struct key_marks marks)
{
    struct marked_record *marked = arena_alloc(&list->arena, sizeof *marked);
    const uint8_t *data = arena_copy(&list->arena, record->data, record->size);
    if (!marked || !data || !trust_policy_exempt(list, zone, ANCHOR_TRUSTED))
        return false;
    *marked = (struct marked_record){{.bytes = data, .canonical = data, record->size}, marks};
    struct anchor *anchor = &list->anchors[trust_policy_anchor_at(list, zone) - list->anchors];
    rdata_list_append(record->type == TYPE_DS ? &anchor->ds : &anchor->dnskeys, &marked->rdata);
    return true;
}

static size_t count_records(const struct trust_policy *trust_policy, struct name zone)
{
    const struct anchor *anchor = trust_policy_anchor_at(trust_policy, zone);
    return anchor ? anchor->ds.count + anchor->dnskeys.count : 0;
}

static size_t count_zones(const struct config *config)
{
    const struct trust_policy *plain = &config->settings.policy;
    size_t count = config->managed.anchor_count;
    for (size_t i = 0; i < plain->anchor_count; i++)
        count += count_records(plain, plain->anchors[i].name) > 0 &&
                 !trust_policy_anchor_at(&config->managed, plain->anchors[i].name);
    return count;
}

static bool is_trusted(struct key_marks marks)
{
    return marks.state != KEY_PENDING && marks.state < KEY_REVOKED;
}

/* Of a fast clock, only the start is known here. */
static bool is_current(const struct settings *settings, struct key_marks marks)
{
    uint64_t now = settings->validation_time ?: (uint64_t)time(NULL);
    return (marks.valid_from <= now || settings->validation_speed > 1) &&
           (!marks.valid_until || now < marks.valid_until);
}

static const char *take(struct anchor_reader *reader, struct name zone,
                        const struct key_record *given, struct key_marks marks)
{
    struct loader *loader = CONTAINER_OF(reader, struct loader, reader);
    struct config *config = loader->config;
    size_t count =
        count_records(&config->settings.policy, zone) + count_records(&config->managed, zone);
    if (count == MAX_LISTED_RECORDS)
        return "a zone may have 16 records at most";
    if (count == 0 && ++loader->zones > MAX_ANCHORED_ZONES)
        return "at most 1024 zones may have anchors";

    struct key_record record = *given;
    if (record_has_flag(&record, DNSKEY_REVOKE)) {
        record_unrevoke(&record);
        marks.state = MAX(marks.state, KEY_REVOKED);
    }
    bool trusted = is_trusted(marks);
    loader->has_trusted |= trusted;
    loader->has_current |= trusted && is_current(&config->settings, marks);
    bool added = marks.state == KEY_STATIC && !marks.valid_from && !marks.valid_until
                     ? trust_policy_add_key(&config->settings.policy, zone, record.type,
                                            (struct bytes){record.data, record.size})
                     : add_marked(&config->managed, zone, &record, marks);
    return added ? NULL : "there are too many anchors";
}

bool anchors_load_text(struct config *config, const char *text, const char *origin,
                       enum key_state unmarked, struct error *error)
{
    struct loader loader = {{unmarked, take}, config, count_zones(config)};
    const char *problem;
    const char *remedy;
    if (xml_file_detect(text)) {
        problem = xml_file_read(&loader.reader, text);
        remedy = "use root-anchors.xml as IANA publishes it";
    } else if (bind_file_detect(text)) {
        problem = bind_file_read(&loader.reader, text);
        remedy = "write it as in trust-anchors { . initial-ds 38696 8 2 \"683D...\"; };";
    } else if ((loader.reader.line = zone_file_find_keydata(text))) {
        problem = "KEYDATA records are BIND's own state, as in managed-keys.bind";
        remedy = "give the file with its trust-anchors statement, such as bind.keys, or the DNSKEY "
                 "records as dig prints them";
    } else {
        problem = zone_file_read(&loader.reader, text);
        remedy = "write a DS or DNSKEY record as dig prints it";
    }
    if (problem)
        return fail(error, "%s:%u: unusable trust anchor: %s; %s", origin, loader.reader.line,
                    problem, remedy);
    if (!loader.has_trusted)
        return fail(error,
                    "%s holds no trust anchor; add a DS or DNSKEY record that is not revoked",
                    origin);
    if (!loader.has_current)
        return fail(error,
                    "%s holds no trust anchor that is valid at this date; "
                    "fetch the file again, or set the clock",
                    origin);
    return true;
}

static bool load_file(struct config *config, const char *path, enum key_state unmarked,
                      struct error *error)
{
    char *text = text_file_read_at_most(
        path, MAX_ANCHOR_FILE, unmarked == KEY_STATIC ? "--trust-anchor" : "--managed-anchor",
        error);
    bool loaded = text && anchors_load_text(config, text, path, unmarked, error);
    free(text);
    return loaded;
}

bool parse_anchor_file(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    return load_file(field, text, KEY_STATIC, error);
}

bool parse_managed_file(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    return load_file(field, text, KEY_VALID, error);
}

bool anchors_has_root(const struct config *config)
{
    return trust_policy_anchor_at(&config->managed, NAME_ROOT) ||
           count_records(&config->settings.policy, NAME_ROOT) > 0;
}

bool anchors_load_root(struct config *config, struct error *error)
{
    return anchors_has_root(config) ||
           anchors_load_text(config, root_anchors, "built-in anchors", KEY_VALID, error);
}

static bool is_iana_key(uint16_t type, const struct rdata *rdata)
{
    static const char *const digests[][2] = {
        {"19036", KSK_2010}, {"20326", KSK_2017}, {"38696", KSK_2024}};
    struct key_record given, known;
    if (!record_set(&given, type, rdata))
        return false;
    for (size_t i = 0; i < COUNT_OF(digests); i++)
        if (!record_parse(&known, TYPE_DS, (const char *[]){digests[i][0], "8", "2"},
                          digests[i][1]) &&
            record_same_key(&known, &given, NAME_ROOT))
            return true;
    return false;
}

static bool trusts_only_iana(const struct rdata_list *list, uint16_t type, bool marked)
{
    for (const struct rdata *record = list->first; record; record = record->next)
        if ((!marked || is_trusted(anchors_marks_of(record))) && !is_iana_key(type, record))
            return false;
    return true;
}

bool anchors_root_is_iana(const struct config *config)
{
    const struct trust_policy *const lists[] = {&config->settings.policy, &config->managed};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        const struct anchor *root = trust_policy_anchor_at(lists[i], NAME_ROOT);
        bool marked = lists[i] == &config->managed;
        if (root && !(trusts_only_iana(&root->ds, TYPE_DS, marked) &&
                      trusts_only_iana(&root->dnskeys, TYPE_DNSKEY, marked)))
            return false;
    }
    return anchors_has_root(config);
}

void anchors_warn_unsupported(const struct trust_policy *trust_policy)
{
    for (size_t i = 0; i < trust_policy->anchor_count; i++) {
        const struct anchor *anchor = &trust_policy->anchors[i];
        enum reason reason = trust_policy_judge_anchor(trust_policy, anchor);
        char name[NAME_TEXT_SIZE];
        if (anchor->kind == ANCHOR_TRUSTED && reason != REASON_SECURE)
            log_line("warning: nothing under %s is validated, as its trust anchor has %s",
                     name_to_text(anchor->name, name), reason_table[reason].sentence);
    }
}
