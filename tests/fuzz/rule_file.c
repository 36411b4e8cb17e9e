/* Stored rules are taken whole or not at all, and those taken can be found and stored again. */
#include "dataplane/rules/rule_file.h"

#include <openssl/sha.h>

#include "tests/fuzz/fuzz.h"

static bool is_found(void *table, const struct rule *rule)
{
    struct rule found;
    if (rule->trigger >= TRIGGER_CLIENT)
        return rule_table_match_address(table, rule->trigger, &rule->prefix.ip, &found) &&
               found.prefix.length >= rule->prefix.length;
    struct rule_key key;
    rule_key_init(&key, rule->name);
    bool matches = rule_table_match_name(table, &key, &found);
    return rule->trigger == TRIGGER_WILDCARD ||
           (matches && found.trigger == TRIGGER_NAME && found.action == rule->action &&
            (rule->action != ACTION_DATA || bytes_equal(found.records, rule->records)));
}

static struct rule_table *read_from(void *bytes, size_t size)
{
    static struct rule_note note;
    struct error error;
    FILE *stream = fmemopen(bytes, size, "r");
    REQUIRE(stream);
    struct rule_table *table = rule_file_read(stream, RULE_LIMITS_DEFAULT, &note, &error);
    fclose(stream);
    return table;
}

static void store_again(const struct rule_table *table)
{
    struct error error;
    char *bytes;
    size_t size;
    FILE *stream = open_memstream(&bytes, &size);
    REQUIRE(stream && rule_file_write(stream, table, NULL, &error) && fclose(stream) == 0);
    struct rule_table *copy = read_from(bytes, size);
    REQUIRE(copy && rule_table_walk(table, is_found, copy));
    REQUIRE(rule_counts_total(rule_table_counts(copy)) ==
            rule_counts_total(rule_table_counts(table)));
    rule_table_free(copy);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < SHA256_DIGEST_LENGTH)
        return 0;
    /* With the right checksum, which no fuzzer would find. */
    uint8_t *sealed = malloc(size);
    REQUIRE(sealed);
    memcpy(sealed, data, size);
    SHA256(data, size - SHA256_DIGEST_LENGTH, sealed + size - SHA256_DIGEST_LENGTH);
    struct rule_table *table = read_from(sealed, size);
    if (table)
        store_again(table);
    rule_table_free(table);
    free(sealed);
    return 0;
}
