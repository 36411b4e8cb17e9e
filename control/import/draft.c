#include "control/import/draft.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/config/options.h"

struct draft_block {
    struct draft_block *next;
    max_align_t bytes[];
};

void exit_for_lack_of_memory(void)
{
    log_line("out of memory; import a smaller file");
    exit(EXIT_FAILURE);
}

static void *allocate_or_exit(size_t size)
{
    void *memory = malloc(size);
    if (!memory)
        exit_for_lack_of_memory();
    return memory;
}

void draft_init(struct draft *draft, const char *folder, const char *write_to)
{
    json_set_alloc_funcs(allocate_or_exit, free);
    *draft = (struct draft){
        .folder = folder,
        .chroot = "",
        .write_to = write_to,
        .groups = json_object(),
        .audiences = json_object(),
        .statements_end = &draft->statements,
        .remarks_end = &draft->remarks,
        .values_end = &draft->values,
    };
}

void draft_free(struct draft *draft)
{
    for (struct side_file *file = draft->files; file; file = file->next) {
        fclose(file->out);
        free(file->text);
    }
    json_decref(draft->groups);
    json_decref(draft->audiences);
    while (draft->memory) {
        struct draft_block *block = draft->memory;
        draft->memory = block->next;
        free(block);
    }
    json_set_alloc_funcs(malloc, free);
}

void *draft_allocate(struct draft *draft, size_t size)
{
    struct draft_block *block = allocate_or_exit(sizeof *block + size);
    block->next = draft->memory;
    draft->memory = block;
    return memset(block->bytes, 0, size);
}

const char *draft_format(struct draft *draft, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        exit_for_lack_of_memory();
    const char *kept = memcpy(draft_allocate(draft, (size_t)length + 1), text, (size_t)length);
    free(text);
    return kept;
}

const char *draft_path(struct draft *draft, const char *path)
{
    if (*path != '/')
        path = draft_format(draft, "%s/%s", draft->folder, path);
    const char *inside = *draft->chroot ? draft_format(draft, "%s%s", draft->chroot, path) : NULL;
    return inside && access(inside, F_OK) == 0 ? inside : path;
}

const char *draft_name(struct draft *draft, const char *text)
{
    struct name_buf name;
    char plain[NAME_TEXT_SIZE];
    return *text && name_from_text(&name, text)
               ? draft_format(draft, "%s", name_to_text(name_of(&name), plain))
               : NULL;
}

const char *draft_option(struct draft *draft, const char *key, const char *value)
{
    if (!strpbrk(value, " \t,\"'"))
        return draft_format(draft, "%s=%s", key, value);
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (out)
        option_write(out, key, value, "");
    if (!out || fclose(out) != 0)
        exit_for_lack_of_memory();
    const char *option = draft_format(draft, "%s", text);
    free(text);
    return option;
}

void draft_remember(json_t *table, const char *key, const void *pointer)
{
    json_object_set_new_nocheck(table, key, json_integer((intptr_t)pointer));
}

void *draft_recall(const json_t *table, const char *key)
{
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    return (void *)(intptr_t)json_integer_value(json_object_get(table, key));
}

bool words_have(const char *words, const char *word)
{
    size_t wanted = strlen(word);
    while (*words) {
        size_t length = strcspn(words, " \t");
        if (length > 0 && length == wanted && memcmp(words, word, length) == 0)
            return true;
        words += length + (words[length] != '\0');
    }
    return false;
}

/* Of the statements that are converted. */
static size_t arguments_of(const struct statement *statement)
{
    if (statement->starts_clause)
        return 0;
    return 1 + words_have("access-control access-control-tag access-control-view local-zone "
                          "local-zone-tag",
                          statement->key);
}

struct statement *draft_next(struct draft *draft, struct statement *after, struct statement *clause,
                             const char *keys)
{
    struct statement *at = after ? after->next : clause ? clause->next : draft->statements;
    for (; at && !(clause && at->clause != clause); at = at->next) {
        if (at->clause != clause || !words_have(keys, at->key))
            continue;
        if (at->count == arguments_of(at))
            return at;
        draft_remark(draft, at, REMARK_TODO,
                     "this has the wrong number of values; check it with unbound-checkconf");
    }
    return NULL;
}

struct statement *draft_last(struct draft *draft, struct statement *clause, const char *keys)
{
    struct statement *last = NULL;
    FOR_EACH_STATEMENT (statement, draft, clause, keys) {
        if (last)
            draft_remark(draft, last, REMARK_NOT_NEEDED, "a later line overrides it");
        last = statement;
    }
    return last;
}

const char *draft_take(struct draft *draft, struct statement *clause, const char *keys,
                       const char *otherwise, const char *key)
{
    struct statement *last = draft_last(draft, clause, keys);
    if (last && key)
        last->became = key;
    return last ? last->arguments[0] : otherwise;
}

bool is_yes(const char *argument)
{
    return strcmp(argument, "yes") == 0;
}

void draft_set(struct draft *draft, struct statement *from, const char *key, const char *text)
{
    struct draft_value *value = draft_allocate(draft, sizeof *value);
    *value = (struct draft_value){.key = key, .text = text};
    *draft->values_end = value;
    draft->values_end = &value->next;
    if (from)
        from->became = key;
}

bool draft_has(const struct draft *draft, const char *key)
{
    for (const struct draft_value *value = draft->values; value; value = value->next)
        if (value->text && strcmp(value->key, key) == 0)
            return true;
    return false;
}

/* A statement's first remark is the one that counts. */
void draft_remark(struct draft *draft, struct statement *about, enum remark_kind kind,
                  const char *text)
{
    if (about && about->has_remark)
        return;
    struct remark *remark = draft_allocate(draft, sizeof *remark);
    *remark = (struct remark){.kind = kind, .text = text, .statement = about};
    *draft->remarks_end = remark;
    draft->remarks_end = &remark->next;
    if (about)
        about->has_remark = true;
}

void draft_remark_clause(struct draft *draft, struct statement *clause, enum remark_kind kind,
                         const char *text)
{
    for (struct statement *at = clause; at && (at == clause || at->clause == clause); at = at->next)
        draft_remark(draft, at, kind, text);
}

bool draft_may_write(struct draft *draft, struct statement *about)
{
    if (!draft->write_to)
        draft_remark(draft, about, REMARK_TODO,
                     "sigward takes this only from a separate file; import again with "
                     "--write-to DIR, which writes that file");
    return draft->write_to != NULL;
}

struct side_file *draft_add_file(struct draft *draft, const char *name)
{
    struct side_file *file = draft_allocate(draft, sizeof *file);
    file->path = draft_format(draft, "%s/%s", draft->write_to, name);
    file->out = open_memstream(&file->text, &file->size);
    if (!file->out)
        exit_for_lack_of_memory();
    file->next = draft->files;
    draft->files = file;
    return file;
}
