/* The file is one mapping, whose values are scalars or lists of scalars. A value with options may
 * be a mapping of those. It is read event by event, so anything deeper is refused where it starts.
 */
#include "control/config/yaml.h"

#include <limits.h>
#include <stdlib.h>
#include <yaml.h>

#include "control/config/keys.h"
#include "control/config/options.h"
#include "control/config/suggest.h"
#include "control/config/yaml_error.h"
#include "dataplane/base/address.h"

enum {
    LONGEST_KEY = 64,
};

struct reader {
    yaml_parser_t parser;
    yaml_event_t event;
    const char *text, *path;
    char folder[PATH_MAX]; /* of the file: "", or with a slash at its end */
    struct source *source;
    struct error *error;
    unsigned *option_lines; /* of the mapping that is being read */
    size_t option_count;
    bool in_tagged_list;
    bool tagged; /* some part of the item that is being read */
};

static unsigned line_of(const struct reader *reader)
{
    return (unsigned)reader->event.start_mark.line + 1;
}

static const char *scalar_of(const struct reader *reader)
{
    const yaml_event_t *event = &reader->event;
    const char *text = (const char *)event->data.scalar.value;
    return event->type == YAML_SCALAR_EVENT && strlen(text) == event->data.scalar.length ? text
                                                                                         : NULL;
}

/* YAML takes a word that starts with '!' for a tag, and leaves it out of the value. Returns that
 * word, or NULL. YAML's own tags, such as !!str, do not count. */
static const char *tag_of(const struct reader *reader)
{
    const yaml_event_t *event = &reader->event;
    const yaml_char_t *tag =
        event->type == YAML_SCALAR_EVENT           ? event->data.scalar.tag
        : event->type == YAML_SEQUENCE_START_EVENT ? event->data.sequence_start.tag
        : event->type == YAML_MAPPING_START_EVENT  ? event->data.mapping_start.tag
                                                   : NULL;
    return tag && *tag == '!' ? (const char *)tag : NULL;
}

/* Puts the file and line before the error. */
static bool locate(const struct reader *reader)
{
    return fail(reader->error, "%s:%u: %s", reader->path, line_of(reader), reader->error->text);
}

#define REFUSE(reader, ...) (fail((reader)->error, __VA_ARGS__), locate(reader))

static bool add(struct reader *reader, const struct key *key, const char *text, unsigned line)
{
    return source_add(reader->source, key, text, line, reader->error) || locate(reader);
}

static bool next(struct reader *reader)
{
    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(&reader->parser, &reader->event)) {
        reader->tagged |= tag_of(reader) != NULL;
        return true;
    }
    const yaml_parser_t *parser = &reader->parser;
    struct yaml_failure failure = {
        .problem = parser->problem,
        .context = parser->context,
        .problem_line = parser->problem_mark.line + 1,
        .context_line = parser->context_mark.line + 1,
        .in_encoding = parser->error == YAML_READER_ERROR,
        .offset = parser->problem_offset,
    };
    return fail_with_yaml_error(reader->error, &failure, reader->text, reader->path);
}

static bool note_option_line(struct reader *reader)
{
    size_t count = reader->option_count++;
    if ((count & (count - 1)) == 0) { /* the room doubles at each power of two */
        unsigned *lines = reallocarray(reader->option_lines, 2 * count + 1, sizeof *lines);
        if (!lines)
            return REFUSE(reader, "out of memory; give fewer options");
        reader->option_lines = lines;
    }
    reader->option_lines[count] = line_of(reader);
    return true;
}

static bool write_option(struct reader *reader, const char *name, FILE *out)
{
    const char *value = scalar_of(reader);
    bool free_form = option_is_free_form(name);
    if (free_form && (!value || !*value))
        return REFUSE(reader, "%s has no plain value; write it after the colon, in quotes", name);
    if (!value || !*value || (!free_form && strpbrk(value, " ,\t")))
        return REFUSE(reader, "%s takes a word or a list of words; write them after the colon",
                      name);
    size_t length = strlen(value);
    length -= value[length - 1] == '\n'; /* a block of text ends in one */
    if (length > OPTION_VALUE_MAX)
        return REFUSE(reader, "%s is too long; write at most %d characters", name,
                      OPTION_VALUE_MAX);
    char line[OPTION_VALUE_MAX + 1];
    *(char *)mempcpy(line, value, length) = '\0';
    option_write(out, name, line, reader->folder);
    fputc(' ', out);
    return note_option_line(reader);
}

static bool write_options(struct reader *reader, FILE *out)
{
    while (next(reader)) {
        if (reader->event.type == YAML_MAPPING_END_EVENT)
            return true;
        char name[LONGEST_KEY];
        if (!scalar_of(reader) || !*scalar_of(reader) || strpbrk(scalar_of(reader), " ,\t="))
            return REFUSE(reader, "expected an option; write it as in 'weight: 2'");
        snprintf(name, sizeof name, "%s", scalar_of(reader));
        bool sound = next(reader);
        if (sound && reader->event.type != YAML_SEQUENCE_START_EVENT)
            sound = write_option(reader, name, out);
        else
            while (sound && (sound = next(reader)) && reader->event.type != YAML_SEQUENCE_END_EVENT)
                sound = write_option(reader, name, out);
        if (!sound)
            break;
    }
    return false;
}

/* {address: 192.0.2.1, weight: 2} becomes "address=192.0.2.1 weight=2", as a flag may have it.
 * `plain` is NULL for such a mapping, and else the value in the flag's form. */
static bool read_options(struct reader *reader, const struct key *key, const char *plain)
{
    unsigned line = line_of(reader);
    struct error *error = reader->error;
    if (plain && !options_check(plain, error))
        return REFUSE(reader, "%s: %s", key->name, error->text);
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return fail(error, "out of memory");
    if (plain)
        options_write(out, plain, reader->folder);
    bool sound = plain || write_options(reader, out);
    sound = (fclose(out) == 0 || fail(error, "out of memory")) && sound &&
            (options_check(text, error) || REFUSE(reader, "%s: %s", key->name, error->text)) &&
            add(reader, key, text, line);
    if (sound)
        reader->source->last->option_lines = reader->option_lines;
    else
        free(reader->option_lines);
    reader->option_lines = NULL;
    reader->option_count = 0;
    free(text);
    return sound;
}

/* "! 10.0.0.0/8" comes as a tag and a value, and "!10.0.0.0/8" as a tag alone. */
static bool read_exception(struct reader *reader, const struct key *key, const char *text)
{
    char value[2 * ADDRESS_TEXT_SIZE];
    snprintf(value, sizeof value, "%s%s", tag_of(reader) ?: "!", text + (*text == '!'));
    reader->tagged = false;
    return add(reader, key, value, line_of(reader));
}

static bool read_value(struct reader *reader, const struct key *key)
{
    if (key->has_options && reader->event.type == YAML_MAPPING_START_EVENT)
        return read_options(reader, key, NULL);
    const char *text = scalar_of(reader);
    if (!text && key->list)
        return REFUSE(reader, "%s takes a list of plain values; quote those such as \"[::1]:53\"",
                      key->name);
    if (!text)
        return REFUSE(reader, "%s takes one plain value; write it after the colon", key->name);
    const char *tag = tag_of(reader);
    if (key->negatable && (tag ? !tag[1] || !*text : reader->in_tagged_list))
        return read_exception(reader, key, text);
    if (!*text && tag)
        return REFUSE(reader, "%s takes no '!'; remove it, or quote the value", key->name);
    if (!*text)
        return REFUSE(reader, "%s has no value; give one, or remove the line", key->name);
    if (key->has_options)
        return read_options(reader, key, text);
    char joined[2 * PATH_MAX];
    if (key->path && !key_is_off(key, text) && *text != '/' &&
        strncmp(text, "unix:", strlen("unix:")) != 0) {
        snprintf(joined, sizeof joined, "%s%s", reader->folder, text);
        text = joined;
    }
    return add(reader, key, text, line_of(reader));
}

static bool read_item(struct reader *reader, const struct key *key)
{
    reader->tagged = reader->in_tagged_list || tag_of(reader);
    if (!read_value(reader, key))
        return false;
    reader->source->last->tagged = reader->tagged;
    return true;
}

static bool read_list(struct reader *reader, const struct key *key)
{
    bool empty = true;
    for (; next(reader); empty = false) {
        if (reader->event.type != YAML_SEQUENCE_END_EVENT) {
            if (!read_item(reader, key))
                return false;
        } else if (empty && !key->may_be_empty) {
            return REFUSE(reader, "%s is an empty list; add a value, or remove it", key->name);
        } else {
            return !empty || add(reader, key, NULL, line_of(reader));
        }
    }
    return false;
}

static bool read_setting(struct reader *reader)
{
    const char *name = scalar_of(reader);
    if (!name || strlen(name) > LONGEST_KEY)
        return REFUSE(reader, "expected a key; write lines of the form 'key: value'");
    const struct key *key = key_find(name);
    if (!key)
        return REFUSE(reader, "unknown key '%s'; %s", name,
                      suggest_key(name, false, &(struct error){0}));
    if (source_has(reader->source, key))
        return REFUSE(reader, "%s is given twice; %s", key->name,
                      key->list ? "put its values in one list" : "remove one");
    unsigned line = line_of(reader);
    if (!next(reader))
        return false;
    bool is_list = key->list && reader->event.type == YAML_SEQUENCE_START_EVENT;
    if (!is_list && !key->has_options && !scalar_of(reader))
        reader->event.start_mark.line = line - 1; /* what is wrong is that this key has no value */
    reader->in_tagged_list = is_list && tag_of(reader);
    return is_list ? read_list(reader, key) : read_item(reader, key);
}

static bool read_document(struct reader *reader)
{
    if (!next(reader))
        return false;
    const char *scalar = scalar_of(reader);
    if (scalar && !*scalar)
        return next(reader);
    if (reader->event.type != YAML_MAPPING_START_EVENT)
        return REFUSE(reader, "expected settings; write lines of the form 'key: value'");
    while (next(reader)) {
        if (reader->event.type == YAML_MAPPING_END_EVENT)
            return next(reader);
        if (!read_setting(reader))
            break;
    }
    return false;
}

static bool read_stream(struct source *source, const char *text, const char *path, bool *scanned,
                        struct error *error)
{
    struct reader reader = {.text = text, .path = path, .source = source, .error = error};
    const char *slash = strrchr(path, '/');
    snprintf(reader.folder, sizeof reader.folder, "%.*s", slash ? (int)(slash + 1 - path) : 0,
             path);
    if (!yaml_parser_initialize(&reader.parser))
        return fail(error, "out of memory");
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)text, strlen(text));
    bool sound;
    do
        sound = next(&reader) &&
                (reader.event.type != YAML_DOCUMENT_START_EVENT || read_document(&reader));
    while (sound && reader.event.type != YAML_STREAM_END_EVENT);
    *scanned = reader.parser.error != YAML_SCANNER_ERROR;
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    return sound;
}

/* A tag must end in a space, so [!10.0.0.0/8] and !"10.0.0.0/8" are not YAML. Returns a copy with
 * that space put in, or NULL. */
static char *space_out_exceptions(const char *text)
{
    char *copy = malloc(2 * strlen(text) + 1);
    char *out = copy;
    for (const char *at = text; copy && *at;) {
        bool starts_tag = *at == '!' && at > text && strchr(" \t\r\n[,", at[-1]);
        size_t length = 1 + (starts_tag ? strspn(at + 1, "0123456789abcdefABCDEF.:/") : 0);
        out = mempcpy(out, at, length);
        at += length;
        if (starts_tag && *at && strchr(length > 1 ? "]" : "\"'", *at))
            *out++ = ' ';
    }
    if (copy)
        *out = '\0';
    return copy;
}

bool source_read_yaml(struct source *source, const char *text, const char *path,
                      struct error *error)
{
    bool scanned = true;
    bool sound = read_stream(source, text, path, &scanned, error);
    char *spaced = scanned ? NULL : space_out_exceptions(text);
    if (spaced) {
        source_free(source);
        sound = read_stream(source, spaced, path, &scanned, error);
    }
    free(spaced);
    return sound;
}
