#include "control/import/sheets.h"

#include <string.h>

struct sheet {
    struct sheet_choice choice;
    const char *name;
    struct side_file *file;
};

unsigned sheet_rank(struct sheet_choice choice)
{
    return 2 * choice.kind + choice.refuses;
}

static struct sheet *new_sheet(struct draft *draft, struct sheet_choice choice, size_t number)
{
    struct sheet *sheet = draft_allocate(draft, sizeof *sheet);
    const char *name = choice.refuses ? "refused-zones" : "local-zones";
    sheet->choice = choice;
    sheet->name = choice.kind == FOR_ALL ? name : draft_format(draft, "%s-%zu", name, number);
    sheet->file = draft_add_file(draft, draft_format(draft, "%s.rpz", sheet->name));
    /* Under this origin a name in a record's data needs no final dot, as in Unbound. */
    fprintf(sheet->file->out,
            "; Unbound's local zones, written by sigward --import.\n"
            "$ORIGIN .\n$TTL 3600\n"
            "%s. SOA localhost. nobody.invalid. 1 3600 1200 604800 3600\n%s. NS localhost.\n",
            sheet->name, sheet->name);
    return sheet;
}

void sheets_add(struct draft *draft, json_t *sheets, struct sheet_choice choice, const char *owner,
                const char *record)
{
    const char *key = draft_format(draft, "%u%s", sheet_rank(choice), choice.audience);
    struct sheet *sheet = draft_recall(sheets, key);
    if (!sheet) {
        sheet = new_sheet(draft, choice, json_object_size(sheets) + 1);
        draft_remember(sheets, key, sheet);
    }
    if (strcmp(owner, ".") != 0) /* a policy zone cannot name the root itself */
        fprintf(sheet->file->out, "%s%s. %s\n", owner, sheet->name, record);
}

void sheets_finish(struct draft *draft, json_t *sheets)
{
    for (unsigned rank = 0; rank <= sheet_rank((struct sheet_choice){FOR_ALL, "", true}); rank++) {
        for (void *at = json_object_iter(sheets); at; at = json_object_iter_next(sheets, at)) {
            const struct sheet *sheet = draft_recall(sheets, json_object_iter_key(at));
            if (sheet_rank(sheet->choice) == rank)
                draft_set(draft, NULL, "response-policy",
                          draft_format(draft, "%s,%s,format=rpz,ede=none%s%s", sheet->name,
                                       draft_option(draft, "file", sheet->file->path),
                                       sheet->choice.refuses ? ",action=refuse" : "",
                                       sheet->choice.audience));
        }
    }
}
