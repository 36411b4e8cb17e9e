#include "control/import/import.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/import/convert.h"
#include "control/import/includes.h"
#include "control/import/print.h"
#include "control/import/vet.h"

static bool is_flag(const char *word, const char *flag)
{
    return strcspn(word, "=") == strlen(flag) && strncmp(word, flag, strlen(flag)) == 0;
}

bool import_is_wanted(int argc, char *argv[])
{
    for (int i = 1; i < argc; i++)
        if (is_flag(argv[i], "--import") || is_flag(argv[i], "--write-to"))
            return true;
    return false;
}

static bool read_arguments(int argc, char *argv[], const char **file, const char **write_to)
{
    for (int i = 1; i < argc; i++) {
        const char **place = is_flag(argv[i], "--import")     ? file
                             : is_flag(argv[i], "--write-to") ? write_to
                                                              : NULL;
        const char *equals = strchr(argv[i], '=');
        if (!place || *place || (!equals && i + 1 == argc))
            return false;
        *place = equals ? equals + 1 : argv[++i];
    }
    return *file != NULL;
}

/* It replaces no file: the operator may have edited what an earlier import wrote. */
static bool write_files(const struct draft *draft, struct error *error)
{
    for (const struct side_file *file = draft->files; file; file = file->next)
        if (access(file->path, F_OK) == 0)
            return fail(error, "%s is there already; remove it, or give --write-to another folder",
                        file->path);
    for (const struct side_file *file = draft->files; file; file = file->next) {
        FILE *out = fflush(file->out) == 0 && !ferror(file->out) ? fopen(file->path, "wxe") : NULL;
        bool written = out && fwrite(file->text, 1, file->size, out) == file->size;
        if (!out || fclose(out) != 0 || !written)
            return fail(error, "cannot write %s: %m; give --write-to another folder", file->path);
    }
    return true;
}

static bool import(struct draft *draft, const char *file, struct error *error)
{
    if (!includes_read(draft, file, error))
        return false;
    convert(draft);
    if (!write_files(draft, error) || !draft_vet(draft, error))
        return false;
    draft_print(draft, file, stdout);
    if (fflush(stdout) != 0 || ferror(stdout))
        return fail(error, "cannot write the output: %m; send it somewhere else");
    for (const struct remark *remark = draft->remarks; remark; remark = remark->next) {
        if (remark->kind == REMARK_TODO) {
            log_line("warning: some of the configuration is left to you; see the TODO comments");
            break;
        }
    }
    return true;
}

bool import_run(int argc, char *argv[], struct error *error)
{
    const char *file = NULL, *write_to = NULL;
    if (!read_arguments(argc, argv, &file, &write_to))
        return fail(error, "an import takes one file and no other settings; write sigward --import "
                           "FILE [--write-to DIR]");
    char copy[PATH_MAX], folder[PATH_MAX], target[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", file);
    if (!realpath(dirname(copy), folder))
        return fail(error, "cannot read %s: %m; check the path given for --import", file);
    if (write_to &&
        ((mkdir(write_to, 0755) != 0 && errno != EEXIST) || !realpath(write_to, target)))
        return fail(error, "cannot make %s: %m; give --write-to another folder", write_to);
    struct draft draft;
    draft_init(&draft, folder, write_to ? target : NULL);
    bool imported = import(&draft, file, error);
    draft_free(&draft);
    return imported;
}
