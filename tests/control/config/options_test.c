#include <criterion/criterion.h>
#include <stdlib.h>

#include "control/config/options.h"

/* The options after the subject, as "key:value|". */
static const char *listed(const char *text)
{
    static char all[2 * OPTION_VALUE_MAX];
    struct error error;
    cr_assert(options_check(text, &error), "%s", error.text);
    struct value_option option;
    char *end = all;
    *end = '\0';
    while (options_next(&text, "name", &option))
        end = stpcpy(stpcpy(stpcpy(stpcpy(end, option.key), ":"), option.value), "|");
    return all;
}

Test(options, words_are_split_at_spaces_and_commas)
{
    cr_assert_str_eq(listed("a weight=2,backup, 10.0.0.0/8"), "weight:2|backup:|10.0.0.0/8:|");
    cr_assert_str_eq(listed("a,suffix=\"b c\""), "suffix:\"b|c\":|");
}

Test(options, quotes_keep_a_free_form_value_whole)
{
    cr_assert_str_eq(listed("a,text=\"By order, ref=7\",exact"), "text:By order, ref=7|exact:|");
    cr_assert_str_eq(listed("a,text='say \"no\"' file=\"b,c\""), "text:say \"no\"|file:b,c|");
    cr_assert_str_eq(listed("a,text=\"\\\"\\\\\\n\""), "text:\"\\\\n|");
}

Test(options, a_value_whose_quotes_the_shell_took_runs_to_the_next_option)
{
    cr_assert_str_eq(listed("a,text=By order, ref. 7,grup=b"), "text:By order, ref. 7|grup:b|");
    cr_assert_str_eq(listed("a,url=http://b/c?d=1,2,exact"), "url:http://b/c?d=1,2|exact:|");
    cr_assert_str_eq(listed("a,file=my list,10.0.0.0/8"), "file:my list|10.0.0.0/8:|");
}

Test(options, flaws_are_refused)
{
    struct error error;
    cr_assert(!options_check("a,text=\"open", &error) && strstr(error.text, "not closed"));
    cr_assert(!options_check("a,text=\"b\"c", &error) && strstr(error.text, "goes on"));
    char text[2 * OPTION_VALUE_MAX];
    snprintf(text, sizeof text, "a,url=%0*d", OPTION_VALUE_MAX, 0);
    cr_assert_eq(strlen(listed(text)), strlen("url:|") + OPTION_VALUE_MAX);
    snprintf(text, sizeof text, "a,url=%0*d", OPTION_VALUE_MAX + 1, 0);
    cr_assert(!options_check(text, &error) && strstr(error.text, "at most 4000"));
    snprintf(text, sizeof text, "a,text='%0*d'", OPTION_VALUE_MAX + 1, 0);
    cr_assert(!options_check(text, &error) && strstr(error.text, "at most 4000"));
}

Test(options, relative_paths_get_the_folder)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    options_write(out, "a,file=b c,tsig_file='/d',text=e file=f", "/x, \"y\"/");
    fclose(out);
    cr_assert_str_eq(listed(text), "file:/x, \"y\"/b c|tsig_file:/d|text:e|file:/x, \"y\"/f|");
    free(text);
}
