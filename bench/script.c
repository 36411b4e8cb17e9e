#include "bench/script.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/queries.h"
#include "dataplane/base/address.h"
#include "validator/wire/header.h"
#include "validator/wire/upstream.h"

static bool read_line(struct script_line *line, char *text)
{
    const char *words[4];
    for (size_t i = 0; i < 4; i++)
        words[i] = strsep(&text, " \n") ?: "";
    struct name_buf name;
    uint64_t records;
    uint8_t address[4] = {0};
    if (!name_from_text(&name, words[0]) || !parse_decimal(words[2], UINT16_MAX, &records) ||
        (records > 0 && inet_pton(AF_INET, words[3], address) != 1))
        return false;
    uint8_t *wire = malloc(name.size);
    if (!wire)
        return false;
    memcpy(wire, name.wire, name.size);
    *line = (struct script_line){{wire, name.size, name.labels},
                                 strcmp(words[1], "secure") == 0,
                                 (uint16_t)records,
                                 load32(address)};
    return true;
}

bool script_read(struct script *script, const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    script->lines = calloc(MAX_NAMES, sizeof *script->lines);
    bool sound = script->lines;
    for (char text[NAME_TEXT_SIZE]; sound && fgets(text, sizeof text, file);)
        sound = script->count < MAX_NAMES && read_line(&script->lines[script->count++], text);
    fclose(file);
    return sound;
}

bool script_reply_is_right(const struct script_line *line, bool validates, uint16_t id,
                           struct bytes reply)
{
    struct cursor cursor = cursor_over(reply.data, reply.size);
    struct header header = header_read(&cursor);
    unsigned flags =
        (line->secure && validates ? FLAG_AD : 0) | (line->records ? 0 : RCODE_NXDOMAIN);
    if (!query_is_answered_by(id, (struct question){line->name, TYPE_A}, reply.data, reply.size) ||
        (header.flags & (FLAG_AD | FLAG_TC | FLAG_RCODE)) != flags ||
        header.answers != line->records)
        return false;
    if (line->records == 0)
        return header.authorities >= (line->secure ? 4 : 1);
    cursor_take(&cursor, line->name.size + 4UL);
    for (size_t i = 0; i < header.answers; i++) {
        struct record record;
        record_read(&cursor, &record);
        if (!cursor.failed && record.type == TYPE_A)
            return cursor_u32(&record.data) == line->address;
    }
    return false;
}
