#include "control/rewrite/key_file.h"

#include <openssl/evp.h>
#include <stdlib.h>
#include <strings.h>

#include "control/files/text_file.h"

#define GAPS " \t\n{};:"
#define BASE64 "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

enum {
    WORD_SIZE = 1024,
};

struct fields {
    char name[WORD_SIZE], algorithm[WORD_SIZE], secret[WORD_SIZE];
};

/* A secret without quotes may start with two slashes. */
static const char *skip_blanks(const char *at, bool before_secret)
{
    for (;;) {
        at += strspn(at, GAPS);
        if (at[0] == '/' && at[1] == '*') {
            const char *end = strstr(at + 2, "*/");
            at = end ? end + 2 : strchr(at, '\0');
        } else if (at[0] == '#' || (at[0] == '/' && at[1] == '/' && !before_secret)) {
            at = strchrnul(at, '\n');
        } else {
            return at;
        }
    }
}

/* False at the end of the text, and for a word that is too long or lacks its closing quote. */
static bool next_word(const char **text, char word[WORD_SIZE], bool is_secret)
{
    const char *start = *text = skip_blanks(*text, is_secret);
    bool quoted = *start == '"';
    start += quoted;
    size_t length = strcspn(start, quoted ? "\"" : GAPS "\"#");
    if (length >= WORD_SIZE || (quoted ? !start[length] : length == 0))
        return false;
    *(char *)mempcpy(word, start, length) = '\0';
    *text = start + length + quoted;
    return true;
}

static char *field_for(struct fields *fields, const char *word)
{
    if (strcasecmp(word, "key") == 0 || strcasecmp(word, "name") == 0 ||
        strcasecmp(word, "id") == 0)
        return fields->name;
    if (strcasecmp(word, "algorithm") == 0)
        return fields->algorithm;
    return strcasecmp(word, "secret") == 0 ? fields->secret : NULL;
}

static const char *read_fields(struct fields *fields, const char *text)
{
    static const char not_a_key[] = "this is not a TSIG key; make one with tsig-keygen";
    char word[WORD_SIZE];
    while (next_word(&text, word, false)) {
        char *field = field_for(fields, word);
        if (strcmp(word, "-") == 0 || (strcmp(word, "key") == 0 && *text == ':'))
            continue;
        if (!field && *text == ':' && !*fields->algorithm && strncasecmp(word, "hmac-", 5) == 0) {
            memcpy(fields->algorithm, word, sizeof word);
            if (!next_word(&text, fields->name, false) || !next_word(&text, fields->secret, true))
                return not_a_key;
        } else if (field && *field) {
            return "there is more than one key; leave only this zone's";
        } else if (!field || !next_word(&text, field, field == fields->secret)) {
            return not_a_key;
        }
    }
    if (*text || !*fields->name)
        return not_a_key;
    return *fields->algorithm && *fields->secret
               ? NULL
               : "the key lacks its algorithm or its secret; copy the whole statement";
}

static bool decode_secret(struct tsig_key *key, char *text)
{
    size_t length = 0;
    for (const char *c = text; *c; c++)
        if (!strchr(" \t\n", *c))
            text[length++] = *c;
    text[length] = '\0';
    size_t digits = strspn(text, BASE64);
    size_t padding = strspn(text + digits, "=");
    uint8_t bytes[WORD_SIZE];
    if (length == 0 || length % 4 != 0 || digits + padding != length || padding > 2)
        return false;
    int size = EVP_DecodeBlock(bytes, (const uint8_t *)text, (int)length) - (int)padding;
    bool fits = size > 0 && size <= TSIG_MAX_SECRET;
    if (fits)
        memcpy(key->secret, bytes, key->secret_size = (size_t)size);
    explicit_bzero(bytes, sizeof bytes);
    return fits;
}

static const char *make_key(struct tsig_key *key, struct fields *fields)
{
    if (!name_from_text(&key->name, fields->name))
        return "the key's name is not a domain name; write it as the primary does";
    if (!tsig_algorithm_named(&key->algorithm, fields->algorithm))
        return "the algorithm is not supported; use hmac-sha256, or hmac-md5, -sha1, -sha224, "
               "-sha384 or -sha512";
    return decode_secret(key, fields->secret) ? NULL
                                              : "the secret is not in base64; copy it again, whole";
}

const char *key_file_parse(struct tsig_key *key, const char *text)
{
    struct fields fields = {0};
    *key = (struct tsig_key){0};
    const char *wrong = read_fields(&fields, text) ?: make_key(key, &fields);
    explicit_bzero(&fields, sizeof fields);
    return wrong;
}

bool key_file_read(struct tsig_key *key, const char *path, struct error *error)
{
    char *text = text_file_read(path, "tsig-file", error);
    if (!text)
        return false;
    const char *wrong = key_file_parse(key, text);
    explicit_bzero(text, strlen(text));
    free(text);
    if (wrong)
        return fail(error, "%s: %s", path, wrong);
    struct tsig_session trial;
    bool works = tsig_open(&trial, key);
    tsig_close(&trial);
    return works ||
           fail(error, "%s: this OpenSSL lacks the key's algorithm; use hmac-sha256", path);
}
