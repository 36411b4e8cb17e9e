/* Sends one command to the control socket and prints the reply. */
#include <errno.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/socket/path.h"
#include "dataplane/base/error.h"

static const char usage[] = "Usage: sigwardctl [--control PATH] [--json] COMMAND\n"
                            "`sigwardctl help` lists the commands of the running sigward.\n";

struct request {
    const char *path;
    bool json, help;
    char line[4096];
};

static bool read_arguments(struct request *request, int argc, char *argv[], struct error *error)
{
    size_t size = 0;
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        if (strcmp(word, "--json") == 0) {
            request->json = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            request->help = true;
        } else if (strncmp(word, "--control=", strlen("--control=")) == 0) {
            request->path = word + strlen("--control=");
        } else if (strcmp(word, "--control") == 0 && i + 1 < argc) {
            request->path = argv[++i];
        } else if (size == 0 && *word == '-') {
            return fail(error, "unknown or incomplete option %s; see sigwardctl --help", word);
        } else if (strpbrk(word, "\r\n") || size + strlen(word) + 2 > sizeof request->line) {
            return fail(error, "a command must be one line of under %zu bytes",
                        sizeof request->line);
        } else {
            size +=
                (size_t)snprintf(request->line + size, sizeof request->line - size, "%s ", word);
        }
    }
    if (size > 0)
        request->line[size - 1] = '\n';
    return size > 0 || request->help || fail(error, "no command given; try `sigwardctl help`");
}

static json_t *ask(const struct request *request, struct error *error)
{
    struct sockaddr_un address;
    errno = ENAMETOOLONG;
    int fd = control_address(&address, request->path) ? control_connect(&address) : -1;
    if (fd < 0) {
        fail(error, "cannot reach sigward at %s: %m; start it, or name its socket with --control",
             address.sun_path);
        return NULL;
    }
    json_t *reply = NULL;
    if (send(fd, request->line, strlen(request->line), MSG_NOSIGNAL) > 0)
        reply = json_loadfd(fd, JSON_DISABLE_EOF_CHECK, NULL);
    close(fd);
    if (!reply)
        fail(error, "no reply from %s; check that sigward is running", address.sun_path);
    return reply;
}

static void print_plain(const json_t *value)
{
    if (json_is_string(value))
        fputs(json_string_value(value), stdout);
    else
        json_dumpf(value, stdout, JSON_ENCODE_ANY);
}

static void print_for_people(json_t *reply)
{
    const char *key;
    json_t *value;
    int width = 0;
    json_object_foreach (reply, key, value)
        if ((int)strlen(key) > width)
            width = (int)strlen(key);
    json_object_foreach (reply, key, value) {
        printf("%-*s  ", width, key);
        if (!json_is_array(value))
            print_plain(value);
        else if (json_array_size(value) == 0)
            fputs("none", stdout);
        for (size_t i = 0; i < json_array_size(value); i++) {
            fputs(i > 0 ? " " : "", stdout);
            print_plain(json_array_get(value, i));
        }
        putchar('\n');
    }
}

static bool run(const struct request *request, struct error *error)
{
    if (request->help)
        return fputs(usage, stdout) >= 0;
    json_t *reply = ask(request, error);
    if (!reply)
        return false;
    const char *refusal = json_string_value(json_object_get(reply, "error"));
    bool succeeded = !refusal || fail(error, "%s", refusal);
    if (request->json) {
        json_dumpf(reply, stdout, JSON_ENSURE_ASCII);
        putchar('\n');
    } else if (succeeded) {
        print_for_people(reply);
    }
    json_decref(reply);
    return succeeded;
}

int main(int argc, char *argv[])
{
    struct request request = {0};
    struct error error = {"cannot write the output"};
    if (read_arguments(&request, argc, argv, &error) && run(&request, &error) &&
        fflush(stdout) == 0)
        return EXIT_SUCCESS;
    log_line("%s", error.text);
    return EXIT_FAILURE;
}
