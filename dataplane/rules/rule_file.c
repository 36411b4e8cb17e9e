#include "dataplane/rules/rule_file.h"

#include <errno.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdlib.h>

#include "validator/base/util.h"

#define MAGIC "sigward rules\n"

enum {
    MAGIC_SIZE = sizeof MAGIC - 1,
    BLOCK_MAX = 128 << 10,
    RULE_MAX_SIZE = 1 + NAME_MAX_SIZE + 2 + RULE_RECORDS_MAX,
};

_Static_assert(TRIGGER_NAME == 0 && TRIGGER_WILDCARD == 1 && TRIGGER_DOMAIN == 2 &&
                   TRIGGER_CLIENT == 3 && TRIGGER_ANSWER == 4 && ACTION_NXDOMAIN == 0 &&
                   ACTION_NODATA == 1 && ACTION_PASS == 2 && ACTION_DROP == 3 &&
                   ACTION_TCP_ONLY == 4 && ACTION_DATA == 5 && ACTION_REFUSE == 6 &&
                   ACTION_LOG == 7,
               "files hold these numbers");

struct rule_file {
    FILE *stream;
    EVP_MD_CTX *checksum;
    size_t size, last_size;
    uint8_t block[BLOCK_MAX];
    uint8_t last_records[RULE_RECORDS_MAX];
};

static void close_file(struct rule_file *file)
{
    if (file)
        EVP_MD_CTX_free(file->checksum);
    free(file);
}

static struct rule_file *open_file(FILE *stream, struct error *error)
{
    struct rule_file *file = calloc(1, sizeof *file);
    if (file) {
        file->stream = stream;
        file->checksum = EVP_MD_CTX_new();
        if (file->checksum && EVP_DigestInit(file->checksum, EVP_sha256()))
            return file;
    }
    close_file(file);
    fail(error, "cannot start a checksum; check the free memory and OpenSSL's configuration");
    return NULL;
}

static bool write_bytes(struct rule_file *file, const void *bytes, size_t size)
{
    return EVP_DigestUpdate(file->checksum, bytes, size) &&
           fwrite(bytes, 1, size, file->stream) == size;
}

static bool write_block(struct rule_file *file)
{
    size_t size = file->size;
    uint8_t head[sizeof(uint32_t)];
    store32(head, (uint32_t)size);
    file->size = 0;
    return write_bytes(file, head, sizeof head) && write_bytes(file, file->block, size);
}

static void put(struct rule_file *file, const void *bytes, size_t size)
{
    if (size > 0)
        memcpy(file->block + file->size, bytes, size);
    file->size += size;
}

static void put_string(struct rule_file *file, struct bytes string)
{
    store16(file->block + file->size, (uint16_t)string.size);
    file->size += sizeof(uint16_t);
    put(file, string.data, string.size);
}

static struct bytes last_records(const struct rule_file *file)
{
    return (struct bytes){file->last_records, file->last_size};
}

static void keep_records(struct rule_file *file, struct bytes records)
{
    memcpy(file->last_records, records.data, records.size);
    file->last_size = records.size;
}

static bool write_rule(void *context, const struct rule *rule)
{
    struct rule_file *file = context;
    if (file->size + RULE_MAX_SIZE > BLOCK_MAX && !write_block(file))
        return false;
    file->block[file->size++] = (uint8_t)(rule->trigger << 4 | rule->action);
    if (rule->trigger < TRIGGER_CLIENT) {
        put(file, rule->name.wire, rule->name.size);
    } else {
        put(file, rule->prefix.ip.bytes, sizeof rule->prefix.ip.bytes);
        file->block[file->size++] = rule->prefix.length;
    }
    if (rule->action != ACTION_DATA)
        return true;
    bool repeats = bytes_equal(rule->records, last_records(file));
    put_string(file, repeats ? (struct bytes){0} : rule->records);
    keep_records(file, rule->records);
    return true;
}

bool rule_file_write(FILE *stream, const struct rule_table *table, const struct rule_note *note,
                     struct error *error)
{
    struct rule_file *file = open_file(stream, error);
    if (!file)
        return false;
    uint8_t version[sizeof(uint16_t)], checksum[SHA256_DIGEST_LENGTH];
    store16(version, RULE_FILE_VERSION);
    put_string(file, note ? (struct bytes){note->bytes, note->size} : (struct bytes){0});
    put_string(file, rule_table_soa(table));
    bool ok = write_bytes(file, MAGIC, MAGIC_SIZE) && write_bytes(file, version, sizeof version) &&
              write_block(file) && rule_table_walk(table, write_rule, file) &&
              (file->size == 0 || write_block(file)) && write_block(file) &&
              EVP_DigestFinal(file->checksum, checksum, NULL) &&
              fwrite(checksum, sizeof checksum, 1, stream) == 1;
    if (!ok)
        fail(error, "cannot write the rules: %s", strerror(errno));
    close_file(file);
    return ok;
}

static bool read_bytes(struct rule_file *file, void *bytes, size_t size)
{
    return fread(bytes, 1, size, file->stream) == size &&
           EVP_DigestUpdate(file->checksum, bytes, size);
}

static bool read_block(struct rule_file *file)
{
    uint8_t head[sizeof(uint32_t)];
    if (!read_bytes(file, head, sizeof head))
        return false;
    file->size = load32(head);
    return file->size <= BLOCK_MAX && read_bytes(file, file->block, file->size);
}

static struct bytes take_string(struct cursor *from, size_t most)
{
    size_t size = cursor_u16(from);
    if (size > most)
        cursor_fail(from);
    const uint8_t *data = cursor_take(from, size);
    return (struct bytes){data, data ? size : 0};
}

/* Only as `struct name` promises it: whole, and in lower case. */
static struct name take_name(struct cursor *from)
{
    const uint8_t *wire = from->base + from->at;
    size_t room = MIN(cursor_left(from), (size_t)NAME_MAX_SIZE);
    size_t size = 0;
    uint8_t labels = 0;
    for (; size < room && wire[size] > 0 && wire[size] <= LABEL_MAX_SIZE; labels++)
        size += wire[size] + 1U;
    bool is_bad = size >= room || wire[size] != 0;
    for (size_t i = 0; i < MIN(size, room); i++)
        is_bad |= (uint8_t)(wire[i] - 'A') < 26;
    if (is_bad)
        cursor_fail(from);
    cursor_take(from, size + 1);
    return (struct name){wire, (uint8_t)(size + 1), labels};
}

static bool take_rule(struct rule_file *file, struct cursor *from, struct rule *rule)
{
    uint8_t head = cursor_u8(from);
    if (head >> 4 > TRIGGER_ANSWER || head % 16 > ACTION_LOG)
        return false;
    *rule = (struct rule){.trigger = head >> 4, .action = head % 16};
    if (rule->trigger < TRIGGER_CLIENT) {
        rule->name = take_name(from);
    } else {
        const uint8_t *ip = cursor_take(from, sizeof rule->prefix.ip);
        if (ip)
            rule->prefix = (struct prefix){ip_from_v6(ip), cursor_u8(from)};
    }
    if (rule->action == ACTION_DATA) {
        struct bytes records = take_string(from, RULE_RECORDS_MAX);
        if (records.size > 0)
            keep_records(file, records);
        rule->records = last_records(file);
    }
    return !from->failed;
}

static bool read_end(struct rule_file *file)
{
    uint8_t computed[SHA256_DIGEST_LENGTH], stored[SHA256_DIGEST_LENGTH + 1];
    return EVP_DigestFinal(file->checksum, computed, NULL) &&
           fread(stored, 1, sizeof stored, file->stream) == sizeof computed &&
           memcmp(stored, computed, sizeof computed) == 0;
}

/* False if the file is damaged. It stops early, and is true, if the builder has failed. */
static bool read_blocks(struct rule_file *file, struct rule_builder *builder,
                        struct rule_note *note)
{
    if (!read_block(file))
        return false;
    struct cursor from = cursor_over(file->block, file->size);
    struct bytes text = take_string(&from, RULE_NOTE_MAX);
    struct bytes soa = take_string(&from, UINT16_MAX);
    if (!text.data || from.failed || cursor_left(&from) > 0 ||
        (soa.size > 0 && !rule_builder_set_soa(builder, soa)))
        return false;
    if (note) {
        memcpy(note->bytes, text.data, text.size);
        note->size = text.size;
    }
    while (read_block(file)) {
        if (file->size == 0)
            return read_end(file);
        for (from = cursor_over(file->block, file->size); cursor_left(&from) > 0;) {
            struct rule rule;
            if (!take_rule(file, &from, &rule))
                return false;
            if (!rule_builder_add(builder, &rule))
                return true;
        }
    }
    return false;
}

static bool fail_damaged(FILE *stream, struct error *error)
{
    return ferror(stream) ? fail(error, "cannot read the stored rules: %s", strerror(errno))
                          : fail(error, "the stored rules are damaged");
}

static bool read_version(struct rule_file *file, struct error *error)
{
    uint8_t head[MAGIC_SIZE + sizeof(uint16_t)];
    if (!read_bytes(file, head, sizeof head) || memcmp(head, MAGIC, MAGIC_SIZE) != 0 ||
        load16(head + MAGIC_SIZE) == 0)
        return fail_damaged(file->stream, error);
    return load16(head + MAGIC_SIZE) <= RULE_FILE_VERSION ||
           fail(error, "the stored rules have version %u, from a later release",
                load16(head + MAGIC_SIZE));
}

static struct rule_table *read_table(struct rule_file *file, struct rule_limits limits,
                                     struct rule_note *note, struct error *error)
{
    struct rule_builder *builder = rule_builder_new(limits);
    if (!builder) {
        fail(error, "there is not enough memory for the rules");
        return NULL;
    }
    if (read_blocks(file, builder, note)) {
        struct rule_report report;
        struct rule_table *table = rule_builder_finish(builder, &report, error);
        if (!table || report.duplicates + report.conflicts + report.malformed == 0)
            return table;
        rule_table_free(table);
    } else {
        rule_builder_abandon(builder);
    }
    fail_damaged(file->stream, error);
    return NULL;
}

struct rule_table *rule_file_read(FILE *stream, struct rule_limits limits, struct rule_note *note,
                                  struct error *error)
{
    struct rule_file *file = open_file(stream, error);
    struct rule_table *table =
        file && read_version(file, error) ? read_table(file, limits, note, error) : NULL;
    if (!table && note)
        note->size = 0;
    close_file(file);
    return table;
}
