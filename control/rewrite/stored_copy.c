#include "control/rewrite/stored_copy.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <unistd.h>

#include "control/files/state_file.h"
#include "dataplane/rules/rule_file.h"

enum {
    NOTE_VERSION = 1,
    LONGEST_NAME = 200, /* that goes into a file's name as it is */
};

struct hex {
    char text[2 * SPEC_DIGEST_SIZE + 1];
};

static struct hex hex_of(const uint8_t digest[SPEC_DIGEST_SIZE])
{
    struct hex hex;
    for (size_t i = 0; i < SPEC_DIGEST_SIZE; i++)
        snprintf(hex.text + 2 * i, 3, "%02x", digest[i]);
    return hex;
}

struct path {
    char text[PATH_MAX + NAME_MAX];
};

/* With no directory, the file's own name. */
static struct path path_of(const char *directory, const struct source_spec *spec)
{
    struct path path;
    struct source_label name = spec_name(spec);
    struct spec_digest digest = spec_digest(spec);
    struct hex hex = hex_of(digest.feed);
    snprintf(path.text, sizeof path.text, "%s%spolicy-%s.rules", directory ?: "",
             directory ? "/" : "", strlen(name.text) <= LONGEST_NAME ? name.text : hex.text);
    return path;
}

static bool write_note(struct rule_note *note, const struct provenance *provenance)
{
    const struct http_validators *validators = &provenance->validators;
    json_t *skipped = json_object();
    for (enum list_skip why = 0; why < SKIP_COUNT; why++)
        json_object_set_new(skipped, list_skip_name(why),
                            json_integer((json_int_t)provenance->skipped[why]));
    json_t *object = json_pack("{si ss ss ss so ss ss sI}", "version", NOTE_VERSION, "feed",
                               hex_of(provenance->digest.feed).text, "reading",
                               hex_of(provenance->digest.reading).text, "format",
                               list_format_name(provenance->format), "skipped", skipped, "etag",
                               validators->etag, "last_modified", validators->last_modified,
                               "doubtful_after", (json_int_t)validators->doubtful_after);
    note->size = json_dumpb(object, (char *)note->bytes, sizeof note->bytes, JSON_COMPACT);
    json_decref(object);
    return note->size > 0 && note->size <= sizeof note->bytes;
}

bool stored_copy_write(const char *directory, const struct source_spec *spec,
                       const struct edition *edition, time_t confirmed, struct error *error)
{
    struct rule_note note;
    struct state_file file;
    if (!write_note(&note, &edition->provenance))
        return fail(error, "out of memory");
    if (!state_file_begin(&file, directory, path_of(NULL, spec).text, error))
        return false;
    if (!rule_file_write(file.stream, edition->table, &note, error)) {
        state_file_abandon(&file);
        return false;
    }
    fflush(file.stream);
    futimens(fileno(file.stream), (struct timespec[]){{confirmed}, {confirmed}});
    return state_file_commit(&file, error);
}

static const char *text_in(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key)) ?: "";
}

static uint64_t number_in(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

/* False if it is of another feed, and then `error` is left alone; or of a later release. */
static bool read_note(struct provenance *provenance, const json_t *note,
                      const struct source_spec *spec, struct error *error)
{
    struct spec_digest *digest = &provenance->digest;
    struct http_validators *validators = &provenance->validators;
    *provenance = (struct provenance){spec_digest(spec)};
    if (number_in(note, "version") != NOTE_VERSION ||
        !list_format_parse(&provenance->format, text_in(note, "format")))
        return fail(error, "it is from a later release");
    if (strcmp(text_in(note, "feed"), hex_of(digest->feed).text) != 0)
        return false;
    if (strcmp(text_in(note, "reading"), hex_of(digest->reading).text) != 0)
        memset(digest->reading, 0, sizeof digest->reading);
    for (enum list_skip why = 0; why < SKIP_COUNT; why++)
        provenance->skipped[why] = number_in(json_object_get(note, "skipped"), list_skip_name(why));
    snprintf(validators->etag, sizeof validators->etag, "%s", text_in(note, "etag"));
    snprintf(validators->last_modified, sizeof validators->last_modified, "%s",
             text_in(note, "last_modified"));
    validators->doubtful_after = number_in(note, "doubtful_after");
    return true;
}

static struct edition *read_stream(FILE *stream, const struct source_spec *spec,
                                   struct error *error)
{
    struct rule_note note;
    struct provenance provenance;
    struct rule_table *table = rule_file_read(stream, SOURCE_LIMITS, &note, error);
    if (!table)
        return NULL;
    json_t *object = json_loadb((const char *)note.bytes, note.size, 0, NULL);
    bool is_ours = read_note(&provenance, object, spec, error);
    json_decref(object);
    if (is_ours)
        return edition_new(table, &provenance, error);
    rule_table_free(table);
    return NULL;
}

struct edition *stored_copy_read(const char *directory, const struct source_spec *spec,
                                 time_t *confirmed, struct error *error)
{
    struct path path = path_of(directory, spec);
    struct stat status;
    *error->text = '\0';
    int fd = open(path.text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    FILE *stream = fd >= 0 && fstat(fd, &status) == 0 ? fdopen(fd, "r") : NULL;
    if (!stream) {
        if (errno != ENOENT)
            fail(error, "%s: %m", path.text);
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    *confirmed = status.st_mtime;
    struct edition *edition = read_stream(stream, spec, error);
    fclose(stream);
    if (!edition && *error->text)
        fail(error, "%s: %s", path.text, error->text);
    return edition;
}

void stored_copy_touch(const char *directory, const struct source_spec *spec)
{
    utimensat(AT_FDCWD, path_of(directory, spec).text, NULL, 0);
}
