#include "control/tls/ticket_file.h"

#include <ctype.h>
#include <fcntl.h>
#include <openssl/hmac.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/files/text_file.h"

enum {
    MIN_SECRET = 32,
    BINARY_SECRET = 80, /* the size of Unbound's and nginx's key files */
    MAX_FILE = 8192,
};

#define REMEDY "write one with `openssl rand -hex 32`"

static bool derive(uint8_t *part, size_t size, const char *label, const char *secret, size_t length)
{
    uint8_t digest[EVP_MAX_MD_SIZE] = {0};
    bool made = HMAC(EVP_sha256(), secret, (int)length, (const uint8_t *)label, strlen(label),
                     digest, NULL) != NULL;
    memcpy(part, digest, size);
    explicit_bzero(digest, sizeof digest);
    return made;
}

/* Every node must derive the same key, so the labels never change. */
static bool add_key(struct ticket_key_list *keys, const char *secret, size_t length,
                    struct error *error)
{
    if (length < MIN_SECRET)
        return fail(error, "key %zu is shorter than %d bytes; " REMEDY, keys->count + 1,
                    MIN_SECRET);
    if (keys->count == MAX_TICKET_KEYS)
        return fail(error, "it has over %d keys; remove the oldest", MAX_TICKET_KEYS);
    struct ticket_key *key = &keys->items[keys->count++];
    return (derive(key->name, sizeof key->name, "sigward ticket 1 name", secret, length) &&
            derive(key->cipher, sizeof key->cipher, "sigward ticket 1 cipher", secret, length) &&
            derive(key->mac, sizeof key->mac, "sigward ticket 1 mac", secret, length)) ||
           fail(error, "OpenSSL lacks HMAC-SHA256; check its configuration");
}

static bool has_key_line(const char *text)
{
    for (const char *line = text; *line; line += strcspn(line, "\n")) {
        line += strspn(line, " \t\n");
        if (strcspn(line, "#\n") >= MIN_SECRET)
            return true;
    }
    return false;
}

/* Random bytes all but never pass: about half of them are no printable ASCII. Only a comment may
 * hold a few such. */
static bool is_lines_of_keys(const char *text)
{
    bool in_comment = false;
    size_t odd = 0;
    for (const char *c = text; *c; c++) {
        bool is_plain = isascii(*c) && (isgraph(*c) || isspace(*c));
        in_comment = *c == '#' || (in_comment && *c != '\n');
        if (!is_plain && (!in_comment || isascii(*c)))
            return false;
        odd += !is_plain;
    }
    return odd <= strlen(text) / 4 || has_key_line(text);
}

static bool add_lines(struct ticket_key_list *keys, const char *text, struct error *error)
{
    for (const char *line = text; *line; line += strcspn(line, "\n")) {
        line += strspn(line, " \t\n");
        size_t length = strcspn(line, "#\n");
        while (length > 0 && isspace(line[length - 1]))
            length--;
        if (length > 0 && !add_key(keys, line, length, error))
            return false;
    }
    return keys->count > 0 || fail(error, "it holds no key; " REMEDY);
}

static bool add_bytes(struct ticket_key_list *keys, const char *bytes, size_t size,
                      struct error *error)
{
    size_t each = size % BINARY_SECRET == 0 ? BINARY_SECRET : size;
    for (size_t at = 0; at < size; at += each)
        if (!add_key(keys, bytes + at, each, error))
            return false;
    return true;
}

static bool add_all(struct ticket_key_list *keys, char *bytes, size_t size, struct error *error)
{
    char *text = text_decode(bytes, size, &(unsigned){0});
    bool added = size == 0 || (text && is_lines_of_keys(text))
                     ? add_lines(keys, text ?: "", error)
                     : add_bytes(keys, bytes, size, error);
    if (text)
        explicit_bzero(text, strlen(text));
    free(text);
    return added;
}

bool ticket_file_read(const char *path, struct ticket_key_list *keys, struct error *error)
{
    char bytes[MAX_FILE + 1];
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    ssize_t size = fd >= 0 ? read(fd, bytes, sizeof bytes) : -1;
    bool sound = size < 0          ? fail(error, "it cannot be read: %m")
                 : size > MAX_FILE ? fail(error, "it is too large to be a list of keys; " REMEDY)
                                   : add_all(keys, bytes, (size_t)size, error);
    if (fd >= 0)
        close(fd);
    explicit_bzero(bytes, sizeof bytes);
    return sound || fail(error, "--tls-ticket-keys %s: %s", path, error->text);
}
