#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "control/sigwardctl/interrupt.h"
#include "control/sigwardctl/print.h"
#include "control/sigwardctl/special.h"
#include "validator/base/util.h"

#define ENTER_SCREEN "\033[?1049h"
#define LEAVE_SCREEN "\033[?1049l"
#define HOME "\033[H"
#define CLEAR_LINE "\033[2K"
#define CLEAR_BELOW "\033[J"

enum {
    INTERVAL = 1000, /* milliseconds */
    MOST_ROWS = 64,
    VALUE_WIDTH = 34, /* a key, its value and the gap after them */
};

static size_t count_lines(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == '\n';
    return count;
}

/* With as many rows in each table as fit. */
static char *lay_out(json_t *view, struct winsize screen)
{
    for (size_t rows = MOST_ROWS;; rows--) {
        char *text = NULL;
        size_t size;
        FILE *out = open_memstream(&text, &size);
        if (!out)
            return NULL;
        print_values(out, view, MAX(screen.ws_col / VALUE_WIDTH, 1));
        print_tables(out, view, rows);
        if (fclose(out) != 0 || rows == 1 || count_lines(text) <= screen.ws_row)
            return text;
        free(text);
    }
}

static void draw(json_t *view)
{
    struct winsize screen;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &screen) != 0 || !screen.ws_row || !screen.ws_col)
        screen = (struct winsize){.ws_row = 24, .ws_col = 80};
    char *text = lay_out(view, screen);
    char *rest = text;
    fputs(HOME, stdout);
    for (unsigned row = 0; row < screen.ws_row && rest && *rest; row++)
        printf("%s" CLEAR_LINE "%.*s", row ? "\n" : "", screen.ws_col - 1, strsep(&rest, "\n"));
    fputs(CLEAR_BELOW, stdout);
    fflush(stdout);
    free(text);
}

bool run_live_view(const struct request *request, struct error *error)
{
    int interrupt = interrupt_catch();
    bool succeeded;
    fputs(ENTER_SCREEN, stdout);
    do {
        json_t *view = request_ask(request, error);
        succeeded = reply_is_success(view, error);
        if (succeeded)
            draw(view);
        json_decref(view);
    } while (succeeded && !interrupt_wait(interrupt, -1, INTERVAL));
    fputs(LEAVE_SCREEN, stdout);
    fflush(stdout);
    interrupt_release(interrupt);
    return succeeded;
}
