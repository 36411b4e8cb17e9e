#include "control/config/flags.h"

#include "control/config/keys.h"
#include "control/config/options.h"
#include "control/config/suggest.h"

struct flag {
    char name[64];
    const char *value; /* if it was written with '=' */
};

static struct flag split(const char *word)
{
    struct flag flag;
    size_t length = strcspn(word, "=");
    snprintf(flag.name, sizeof flag.name, "%.*s", (int)length, word);
    flag.value = word[length] ? word + length + 1 : NULL;
    return flag;
}

static bool is_flag(const struct flag *flag, const char *short_name, const char *long_name)
{
    return strcmp(flag->name, short_name) == 0 || strcmp(flag->name, long_name) == 0;
}

static bool refuse_unknown(const char *word, const struct flag *flag, struct error *error)
{
    if (*word != '-')
        return fail(error, "unexpected argument '%s'; see sigward --help", word);
    return fail(error, "unknown option %s; %s", flag->name,
                suggest_key(flag->name + strspn(flag->name, "-"), true, &(struct error){0}));
}

/* Not getopt_long: it takes abbreviations, which a later release's new flag would break. */
bool source_read_flags(struct source *source, int argc, char *argv[], struct config *config,
                       const char **file, struct error *error)
{
    for (int i = 1; i < argc; i++) {
        struct flag flag = split(argv[i]);
        config->help = is_flag(&flag, "-h", "--help");
        config->version = is_flag(&flag, "-V", "--version");
        if (config->help || config->version)
            return true;
        bool names_file = is_flag(&flag, "-c", "--config");
        const struct key *key = strncmp(flag.name, "--", 2) == 0 ? key_find(flag.name + 2) : NULL;
        if (!key && !names_file)
            return refuse_unknown(argv[i], &flag, error);

        if (!flag.value && key && !key->argument)
            flag.value = "true";
        else if (!flag.value && i + 1 < argc && strncmp(argv[i + 1], "--", 2) != 0)
            flag.value = argv[++i];
        if (!flag.value)
            return fail(error, "%s needs a value; write %s %s", flag.name, flag.name,
                        key ? key->argument : "FILE");
        if (key && key->has_options && !options_check(flag.value, error))
            return fail(error, "--%s: %s", key->name, error->text);
        if (!key)
            *file = flag.value;
        else if (!source_add(source, key, flag.value, 0, error))
            return false;
    }
    return true;
}
