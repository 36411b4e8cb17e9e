#include "control/import/includes.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/files/text_file.h"
#include "control/import/statements.h"
#include "validator/base/util.h"

enum {
    MAX_DEPTH = 32,
    MAX_FILES = 100000,
    MAX_BYTES = 1 << 30,
};

struct includer {
    struct statement_reader reader;
    size_t depth, files, bytes;
};

/* `from` is NULL for the first file. */
static bool read_file(struct includer *includer, const char *path, const struct statement *from,
                      struct error *error)
{
    if (from && (includer->depth == MAX_DEPTH || ++includer->files > MAX_FILES ||
                 includer->bytes > MAX_BYTES))
        return fail(error,
                    "%s:%u: the includes pass a depth of %d, %d files or 1 GiB; look for a file "
                    "that includes itself",
                    from->file, from->line, MAX_DEPTH, MAX_FILES);
    char *text = text_file_read(path, from ? from->key : "--import", error);
    if (!text)
        return from ? fail(error, "%s:%u: %s", from->file, from->line, error->text) : false;
    includer->bytes += strlen(text);
    includer->depth++;
    bool sound = statements_read(&includer->reader, text,
                                 draft_format(includer->reader.draft, "%s", path), error);
    includer->depth--;
    free(text);
    return sound;
}

/* As in Unbound, a pattern may match nothing, but a plain path must be there. */
static bool include(struct statement_reader *reader, const struct statement *statement,
                    struct error *error)
{
    struct includer *includer = CONTAINER_OF(reader, struct includer, reader);
    const char *given = statement->arguments[0];
    const char *path = *given == '~' ? given : draft_path(reader->draft, given);
    if (!strpbrk(given, "*?[{~")) /* Unbound may also have been started from here */
        return read_file(includer,
                         access(path, F_OK) != 0 && access(given, F_OK) == 0 ? given : path,
                         statement, error);
    glob_t found = {0};
    int result = glob(path, GLOB_ERR | GLOB_BRACE | GLOB_TILDE, NULL, &found);
    bool sound = result == 0 || result == GLOB_NOMATCH ||
                 fail(error, "%s:%u: cannot list %s: %m; check the path given for %s",
                      statement->file, statement->line, path, statement->key);
    if (result == GLOB_NOMATCH)
        draft_remark(reader->draft, NULL, REMARK_NOT_NEEDED,
                     draft_format(reader->draft, "no file matches %s", path));
    for (size_t i = 0; sound && i < found.gl_pathc; i++)
        sound = read_file(includer, found.gl_pathv[i], statement, error);
    globfree(&found);
    return sound;
}

bool includes_read(struct draft *draft, const char *path, struct error *error)
{
    return read_file(&(struct includer){{draft, include}}, path, NULL, error);
}
