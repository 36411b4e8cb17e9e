#include <expat.h>
#include <time.h>

#include "control/config/anchor_file/formats.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

#define BLANKS " \t\n"

enum {
    MAX_DEPTH = 8,
    MAX_FIELD = 1024,
    MAX_FILE = 256 << 10, /* expat reads a whole tag, however long, before it reports it */
};

static const char *const field_names[] = {"KeyTag", "Algorithm", "DigestType", "Digest"};

struct document {
    struct anchor_reader *reader;
    XML_Parser parser;
    unsigned lines_skipped, depth;
    const char *problem;
    char *collecting; /* where the text of this element goes, or NULL */
    char zone[MAX_FIELD];

    bool in_digest;
    unsigned digest_line;
    struct key_marks marks;
    char fields[COUNT_OF(field_names)][MAX_FIELD];
};

static unsigned line_of(const struct document *document)
{
#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9
    return document->lines_skipped + (unsigned)XML_GetCurrentLineNumber64(document->parser);
#else
    return document->lines_skipped + (unsigned)XML_GetCurrentLineNumber(document->parser);
#endif
}

static void refuse_at(struct document *document, const char *problem, unsigned line)
{
    if (!problem || document->problem)
        return;
    document->problem = problem;
    document->reader->line = line;
    XML_StopParser(document->parser, XML_FALSE);
}

/* xsd:dateTime. One without a zone is taken as UTC. */
static bool read_time(const char *text, uint64_t *seconds)
{
    struct tm fields = {0};
    const char *rest = strptime(text, "%Y-%m-%dT%H:%M:%S", &fields);
    if (rest && *rest == '.')
        rest += 1 + strspn(rest + 1, "0123456789");
    if (rest && *rest)
        rest = strptime(rest, "%z", &fields);
    long offset = fields.tm_gmtoff;
    int day = fields.tm_mday;
    time_t utc = timegm(&fields) - offset;
    *seconds = (uint64_t)MAX(utc, 1);
    return rest && !*rest && fields.tm_mday == day;
}

static const char *start_digest(struct document *document, const char **attributes)
{
    document->in_digest = true;
    document->digest_line = line_of(document);
    document->marks = (struct key_marks){document->reader->unmarked};
    memset(document->fields, 0, sizeof document->fields);
    for (; *attributes; attributes += 2) {
        bool is_from = strcasecmp(attributes[0], "validFrom") == 0;
        if ((is_from || strcasecmp(attributes[0], "validUntil") == 0) &&
            !read_time(attributes[1],
                       is_from ? &document->marks.valid_from : &document->marks.valid_until))
            return "a date is not of the form 2017-02-02T00:00:00+00:00";
    }
    return NULL;
}

/* Elements that are not known are passed over: the format has grown before. */
static const char *enter(struct document *document, const char *name, const char **attributes)
{
    if (++document->depth > MAX_DEPTH || document->collecting)
        return "the elements are nested too deeply";
    if (document->depth == 1)
        return strcasecmp(name, "TrustAnchor") == 0 ? NULL : "expected <TrustAnchor>";
    if (document->depth == 2 && strcasecmp(name, "KeyDigest") == 0)
        return start_digest(document, attributes);
    if (document->depth == 2 && strcasecmp(name, "Zone") == 0)
        document->collecting = document->zone;
    for (size_t i = 0; document->depth == 3 && document->in_digest && i < COUNT_OF(field_names);
         i++)
        if (strcasecmp(name, field_names[i]) == 0)
            document->collecting = document->fields[i];
    return document->collecting && *document->collecting ? "this element is given twice" : NULL;
}

static const char *trimmed(char *text)
{
    text += strspn(text, BLANKS);
    for (size_t size = strlen(text); size > 0 && strchr(BLANKS, text[size - 1]); size--)
        text[size - 1] = '\0';
    return text;
}

static const char *finish_digest(struct document *document)
{
    struct name_buf zone;
    if (!zone_from_text(&zone, trimmed(document->zone)))
        return "no <Zone> with a domain name comes before this <KeyDigest>";
    const char *numbers[3];
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        numbers[i] = trimmed(document->fields[i]);
    struct key_record record;
    return record_parse(&record, TYPE_DS, numbers, document->fields[3])
               ?: document->reader->take(document->reader, name_of(&zone), &record,
                                         document->marks);
}

static void element_started(void *context, const char *name, const char **attributes)
{
    refuse_at(context, enter(context, name, attributes), line_of(context));
}

static void element_ended(void *context, const char *name)
{
    (void)name;
    struct document *document = context;
    document->collecting = NULL;
    if (document->depth-- == 2 && document->in_digest && !document->problem) {
        document->in_digest = false;
        refuse_at(document, finish_digest(document), document->digest_line);
    }
}

static void text_found(void *context, const char *text, int size)
{
    struct document *document = context;
    if (!document->collecting)
        return;
    if (strlen(document->collecting) + (size_t)size < MAX_FIELD)
        strncat(document->collecting, text, (size_t)size);
    else
        refuse_at(document, "the element's text is too long", line_of(document));
}

/* With no DTD there is no entity to expand or to fetch. */
static void doctype_started(void *context, const char *name, const char *system_id,
                            const char *public_id, int has_subset)
{
    (void)name, (void)system_id, (void)public_id, (void)has_subset;
    refuse_at(context, "a DOCTYPE is not allowed", line_of(context));
}

bool xml_file_detect(const char *text)
{
    return text[strspn(text, BLANKS)] == '<';
}

const char *xml_file_read(struct anchor_reader *reader, const char *text)
{
    reader->line = 1;
    if (strlen(text) > MAX_FILE)
        return "the XML is larger than 256 KiB";
    /* The text has been converted, whatever its declaration says. */
    struct document document = {.reader = reader, .parser = XML_ParserCreate("UTF-8")};
    if (!document.parser)
        return "out of memory";
    for (; *text && strchr(BLANKS, *text); text++)
        document.lines_skipped += *text == '\n';
    XML_SetUserData(document.parser, &document);
    XML_SetElementHandler(document.parser, element_started, element_ended);
    XML_SetCharacterDataHandler(document.parser, text_found);
    XML_SetStartDoctypeDeclHandler(document.parser, doctype_started);
    if (XML_Parse(document.parser, text, (int)strlen(text), XML_TRUE) != XML_STATUS_OK)
        refuse_at(&document, XML_ErrorString(XML_GetErrorCode(document.parser)),
                  line_of(&document));
    XML_ParserFree(document.parser);
    return document.problem;
}
