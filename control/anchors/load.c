#include "control/anchors/load.h"

#include <ldns/ldns.h>

#include "control/text_file.h"
#include "validator/crypto/openssl.h"
#include "validator/wire/dns.h"

/* From IANA's root-anchors.xml. */
static const char root_anchors[] =
    ". DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D\n"
    ". DS 38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16\n";

enum {
    MAX_RECORD_TEXT = 8192,
};

struct scanner {
    const char *at;
    unsigned line, record_line;
    bool untrusted_state; /* a comment says so, as in Unbound's RFC 5011 files */
    char record[MAX_RECORD_TEXT];
    ldns_rdf *last_owner;
    size_t anchor_count;
};

static void skip_comment(struct scanner *scanner)
{
    size_t length = strcspn(scanner->at, "\n");
    const char *state = memmem(scanner->at, length, ";;state=", strlen(";;state="));
    if (state) { /* only Valid and Missing keys are trusted, RFC 5011 4.2 */
        char digit = state[strlen(";;state=")];
        scanner->untrusted_state = digit != '2' && digit != '3';
    }
    scanner->at += length;
}

/* Joins the lines of the next record, without comments and parentheses. NULL on success. */
static const char *scan_record(struct scanner *scanner)
{
    size_t size = 0;
    int depth = 0;
    scanner->record_line = scanner->line;
    scanner->untrusted_state = false;
    while (*scanner->at) {
        char c = *scanner->at;
        if (c == ';' || (c == '#' && size == 0)) {
            skip_comment(scanner);
            continue;
        }
        scanner->at++;
        scanner->line += c == '\n';
        depth += (c == '(') - (c == ')');
        if (depth < 0 || (c == '\n' && depth == 0))
            break;
        if (size + 1 == sizeof scanner->record)
            return "the record is too long";
        if (strchr("()\n\t", c))
            c = ' ';
        if (c != ' ' || size > 0)
            scanner->record[size++] = c;
    }
    while (size > 0 && scanner->record[size - 1] == ' ')
        size--;
    scanner->record[size] = '\0';
    return depth == 0 ? NULL : "the parentheses do not match";
}

static const char *check_rdata(uint16_t type, const struct rdata *rdata)
{
    if (type == TYPE_DS) {
        struct ds ds = ds_of(rdata);
        enum digest digest = digest_of_ds_type(ds.digest_type);
        bool fits = digest == DIGEST_NONE || ds.digest.size == digest_size(digest);
        return fits ? NULL : "the digest has the wrong length for its type";
    }
    struct dnskey key = dnskey_of(rdata);
    if (!dnskey_signs_zone(key))
        return "the key's flags and protocol are not those of a zone key";
    const struct algorithm *algorithm = algorithm_find(key.algorithm);
    struct openssl_key *parsed = algorithm ? openssl_key_new(algorithm, key.material) : NULL;
    bool sound = !algorithm || parsed;
    openssl_key_free(parsed);
    return sound ? NULL : "the key is not a valid one for its algorithm";
}

static const char *trust(struct scanner *scanner, struct policy *policy, const ldns_rr *record,
                         ldns_buffer *wire)
{
    uint16_t type = (uint16_t)ldns_rr_get_type(record);
    if (type == TYPE_RRSIG || scanner->untrusted_state)
        return NULL;
    if ((type != TYPE_DS && type != TYPE_DNSKEY) || ldns_rr_get_class(record) != LDNS_RR_CLASS_IN)
        return "this is not a DS or DNSKEY record";
    if (ldns_rr_rdata2buffer_wire(wire, record) != LDNS_STATUS_OK ||
        ldns_buffer_position(wire) <= 4)
        return "the record is incomplete";
    struct rdata rdata = {.canonical = ldns_buffer_begin(wire),
                          .size = (uint16_t)ldns_buffer_position(wire)};
    if (type == TYPE_DNSKEY && (dnskey_of(&rdata).flags & DNSKEY_REVOKE))
        return NULL;
    const char *problem = check_rdata(type, &rdata);
    if (problem)
        return problem;
    struct name_buf owner;
    scanner->anchor_count++;
    return policy_trust(policy, name_fold(&owner, ldns_rdf_data(ldns_rr_owner(record))), type,
                        (struct bytes){rdata.canonical, rdata.size})
               ? NULL
               : "there are too many anchors";
}

/* Indentation cannot tell, since people indent what they paste. */
static bool lacks_owner(const char *record)
{
    record += strspn(record, "0123456789");
    record += strspn(record, " ");
    return strncasecmp(record, "IN ", 3) == 0 || strncasecmp(record, "DS ", 3) == 0 ||
           strncasecmp(record, "DNSKEY ", 7) == 0;
}

/* ldns lets numbers wrap around. Both types start with fields of 16, 8 and 8 bits. */
static bool numbers_fit(const char *record)
{
    const char *at = strcasestr(record, " DS ") ?: strcasestr(record, " DNSKEY ");
    at = at ? strchr(at + 1, ' ') : NULL;
    for (int field = 0; at && field < 3; field++) {
        char *end;
        if (strtoul(at, &end, 10) > (field == 0 ? UINT16_MAX : UINT8_MAX))
            return false;
        at = strchr(end + (end == at ? strspn(end, " ") : 0), ' ');
    }
    return true;
}

static const char *read_record(struct scanner *scanner, struct policy *policy)
{
    const char *problem = scan_record(scanner);
    if (problem || !*scanner->record || strncasecmp(scanner->record, "$TTL ", 5) == 0)
        return problem;
    bool inherits = lacks_owner(scanner->record);
    if (inherits && !scanner->last_owner)
        return "the record has no owner name";
    char text[MAX_RECORD_TEXT + 1];
    snprintf(text, sizeof text, "%s%s", inherits ? " " : "", scanner->record);

    if (!numbers_fit(text))
        return "a number is out of range";
    ldns_rr *record = NULL;
    ldns_status status = ldns_rr_new_frm_str(&record, text, 0, NULL, &scanner->last_owner);
    if (status != LDNS_STATUS_OK)
        return ldns_get_errorstr_by_id(status);
    ldns_buffer *wire = ldns_buffer_new(MAX_RECORD_TEXT);
    problem = wire ? trust(scanner, policy, record, wire) : "out of memory";
    ldns_buffer_free(wire);
    ldns_rr_free(record);
    return problem;
}

bool anchors_load_text(struct policy *policy, const char *text, const char *origin,
                       struct error *error)
{
    struct scanner scanner = {.at = text, .line = 1};
    const char *problem = NULL;
    while (*scanner.at && !problem)
        problem = read_record(&scanner, policy);
    ldns_rdf_deep_free(scanner.last_owner);
    if (problem)
        return fail(
            error, "%s:%u: unusable trust anchor: %s; write a DS or DNSKEY record as dig prints it",
            origin, scanner.record_line, problem);
    if (scanner.anchor_count == 0)
        return fail(error,
                    "%s holds no trust anchor; add a DS or DNSKEY record that is not revoked",
                    origin);
    return true;
}

static bool load_file(struct policy *policy, const char *path, struct error *error)
{
    char *text = text_file_read(path, "--trust-anchor", error);
    bool loaded = text && anchors_load_text(policy, text, path, error);
    free(text);
    return loaded;
}

bool parse_anchor_file(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    return load_file(&((struct config *)field)->settings.policy, text, error);
}

bool parse_managed_file(const struct key *key, void *field, const char *text, struct error *error)
{
    (void)key;
    return load_file(&((struct config *)field)->managed, text, error);
}

bool anchors_load_root(struct config *config, struct error *error)
{
    return policy_anchor_at(&config->managed, NAME_ROOT) ||
           anchors_load_text(&config->managed, root_anchors, "built-in anchors", error);
}

void anchors_warn_unsupported(const struct policy *policy)
{
    for (size_t i = 0; i < policy->anchor_count; i++) {
        const struct anchor *anchor = &policy->anchors[i];
        enum reason reason = policy_judge_anchor(policy, anchor);
        char name[NAME_TEXT_SIZE];
        if (anchor->kind == ANCHOR_TRUSTED && reason != REASON_SECURE)
            log_line("warning: nothing under %s is validated, as its trust anchor has %s",
                     name_to_text(anchor->name, name), reason_table[reason].sentence);
    }
}
