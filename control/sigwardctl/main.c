/* Sends one command to the control socket and prints the reply. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/sigwardctl/help.h"
#include "control/sigwardctl/special.h"

static const char usage[] = "Usage: sigwardctl [--control PATH] [--json] COMMAND\n"
                            "       sigwardctl help [COMMAND]\n"
                            "       sigwardctl --version\n\n";

enum wish {
    WISH_COMMAND,
    WISH_HELP,
    WISH_VERSION
};

/* The command's words are gathered at the start of `argv`. */
static bool read_arguments(struct request *request, enum wish *wish, int argc, char *argv[],
                           struct error *error)
{
    request->words = argv + 1;
    for (int i = 1; i < argc; i++) {
        char *word = argv[i];
        if (strcmp(word, "--json") == 0)
            request->json = true;
        else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
            *wish = WISH_HELP;
        else if (strcmp(word, "--version") == 0 || strcmp(word, "-V") == 0)
            *wish = WISH_VERSION;
        else if (strncmp(word, "--control=", strlen("--control=")) == 0)
            request->path = word + strlen("--control=");
        else if (strcmp(word, "--control") == 0 && i + 1 < argc)
            request->path = argv[++i];
        else if (request->count == 0 && *word == '-')
            return fail(error, "unknown or incomplete option %s; see sigwardctl --help", word);
        else
            request->words[request->count++] = word;
    }
    return request->count > 0 || *wish != WISH_COMMAND ||
           fail(error, "no command given; try `sigwardctl help`");
}

static bool has_word(const struct request *request, size_t place, const char *word)
{
    return place < request->count && strcasecmp(request->words[place], word) == 0;
}

/* A running sigward is asked for the whole list, since it may be of another version. */
static bool run_help(const struct request *request, struct error *error)
{
    json_t *reply = request->count == 1 ? request_ask(request, error) : NULL;
    return request_show(request, reply ?: help_on(request->words + 1, request->count - 1), stdout,
                        error);
}

static bool run(const struct request *request, enum wish wish, struct error *error)
{
    if (wish == WISH_VERSION)
        return puts("sigwardctl " SIGWARD_VERSION) >= 0;
    if (wish == WISH_HELP && request->count == 0 && !request->json)
        fputs(usage, stdout);
    if (wish == WISH_HELP)
        return request_show(request, help_on(request->words, request->count), stdout, error);
    if (has_word(request, 0, "help"))
        return run_help(request, error);
    const char *terminal = getenv("TERM") ?: "";
    if (has_word(request, 0, "top") && !request->json && isatty(STDOUT_FILENO) &&
        strcmp(terminal, "dumb") != 0)
        return run_live_view(request, error);
    if (has_word(request, 0, "capture"))
        return (has_word(request, 1, "stop") ? run_capture_stop : run_capture)(request, error);
    return request_show(request, request_ask(request, error), stdout, error);
}

int main(int argc, char *argv[])
{
    struct request request = {0};
    enum wish wish = WISH_COMMAND;
    struct error error = {"cannot write the output"};
    if (read_arguments(&request, &wish, argc, argv, &error) && run(&request, wish, &error) &&
        fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    log_line("%s", error.text);
    return EXIT_FAILURE;
}
