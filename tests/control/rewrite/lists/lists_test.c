#include "control/rewrite/lists/host_name.h"
#include "tests/control/rewrite/lists/reading.h"

Test(lists, a_domain_covers_itself_and_all_below_unless_exact)
{
    const char *text = "Bad.Example\n*.below.example\n.dot.example\nfinal.example.\nzip.\n";
    expect_rules(LIST_DOMAINS, text,
                 "+.bad.example.|*.below.example.|+.dot.example.|+.final.example.|+.zip.|");
    cr_expect_str_eq(read_bytes((struct list_options){.exact = true}, text, strlen(text)).rules,
                     "bad.example.|*.below.example.|dot.example.|final.example.|zip.|");
}

Test(lists, comments_and_separators)
{
    struct list_report report =
        expect_rules(LIST_DOMAINS,
                     "# no.example\n; no.example\n! no.example\n// no.example\n\n  \n"
                     "  a.example  # no.example\nb.example ; no.example\nc.example#no\n"
                     "d.example, e.example;f.example\tg.example\n\"h.example\",\ni[.]example\n",
                     "+.a.example.|+.b.example.|+.c.example.|+.d.example.|+.e.example.|"
                     "+.f.example.|+.g.example.|+.h.example.|+.i.example.|");
    cr_expect_eq(report.bad_line_count, 0);
}

Test(lists, a_url_names_a_host_only_without_a_path)
{
    struct list_report report = expect_rules(
        LIST_DOMAINS,
        "http://a.example\nHTTPS://b.example:8443/\nc.example/\nhttps://no.example/page\n"
        "no.example/page\nhttp://no.example?q=1\nhttp://no.example/#top\n"
        "http://no.example/a,not.example\nhttp://192.0.2.1/page\n",
        "+.a.example.|+.b.example.|+.c.example.|");
    cr_expect_eq(report.skipped[SKIP_PAGE], 6);
}

Test(lists, bad_lines_are_counted_and_the_first_are_kept_as_safe_text)
{
    struct list_report report = expect_rules(
        LIST_DOMAINS,
        "a.example\n\033[2J\xff\nsee no.example for more\ncom\nno..example\nno.example##.ad\n"
        "me@no.example\n192.0.2.1\n31.01.2024\n*\n.\nb.example\nc.example\n",
        "+.a.example.|+.b.example.|+.c.example.|");
    cr_expect_eq(report.skipped[SKIP_MALFORMED], 9);
    cr_expect_eq(report.skipped[SKIP_UNSUPPORTED], 1);
    cr_expect_eq(report.bad_line_count, LIST_BAD_LINES);
    cr_expect_eq(report.bad_lines[0].number, 2);
    cr_expect_str_eq(report.bad_lines[0].text, "?[2J?");
}

Test(lists, a_piece_of_a_name_blocks_no_registry)
{
    struct list_report report = expect_rules(
        LIST_DOMAINS,
        "a.example\nno.example, .net, .org\nwww.no .com\nwww.no .co.uk\nwww.no. co.uk\n.com\n"
        "No.\nno.example no.\nhttp://.com/\nb.example .b.example\n.c.example .d.example\n"
        "e.example. f.example.\nZIP. mov.\n*.top *.xyz\ng.example\nh.example\ni.example\n",
        "+.a.example.|+.b.example.|+.b.example.|+.c.example.|+.d.example.|+.e.example.|"
        "+.f.example.|+.zip.|+.mov.|*.top.|*.xyz.|+.g.example.|+.h.example.|+.i.example.|");
    cr_expect_eq(report.skipped[SKIP_MALFORMED], 8);
    expect_rules(LIST_ADBLOCK, "||a.example^\n||.com^\n", "+.a.example.|");
    expect_rules(LIST_HOSTS,
                 "0.0.0.0 a.example added in May\n0.0.0.0 b.example .com\n0.0.0.0 wpad\n"
                 "192.0.2.1 c.example c\n",
                 "a.example.|b.example.|wpad.|c.example. 1/60/c0000201|c. 1/60/c0000201|");
}

Test(lists, an_abbreviation_is_not_the_column_of_names)
{
    expect_rules(LIST_CSV, "No.,Domain\n1,Casino.example\n", "+.casino.example.|");
    expect_rules(LIST_CSV, "no.,domain\n1,casino.example\n", "+.casino.example.|");
    expect_rules(LIST_CSV, "Sr.No.,URL\n1,https://casino.example/\n", "+.casino.example.|");
    expect_rules(LIST_CSV, "No.,Domain\n1,a.example\n2,zip.\n", "+.a.example.|+.zip.|");
    expect_refusal("NR.;DOMAIN\n", "no rules");
    expect_refusal("name,ending\na,.com\nb,.net\n", "no rules");
}

Test(lists, names_and_labels_have_a_greatest_size)
{
    char text[300];
    for (size_t size = 250; size < 260; size++) {
        memset(text, 'a', size);
        text[63] = text[127] = text[191] = '.';
        strcpy(text + size, "\n");
        cr_expect_eq(read_text(LIST_DOMAINS, text).done, size <= 253, "%zu", size);
        strcpy(text + size, ".\n");
        cr_expect_eq(read_text(LIST_DOMAINS, text).done, size <= 253, "%zu", size);
    }
    strcpy(text + 63, "a.example\n");
    cr_expect_not(read_text(LIST_DOMAINS, text).done);
}

Test(lists, the_plain_reader_of_names_agrees_with_the_general_one)
{
    unsigned seed = 1, accepted = 0;
    for (unsigned round = 0; round < 20000; round++) {
        char text[300];
        size_t size = 1 + (size_t)rand_r(&seed) % (round % 2 ? 40 : 270);
        for (size_t i = 0; i < size; i++)
            text[i] = (char)(rand_r(&seed) % 20 ? "azAZ09-_"[rand_r(&seed) % 8] : '.');
        text[size] = '\0';
        struct name_buf quick, general;
        struct text whole = {text, text + size};
        bool valid = name_from_text(&general, text) && general.labels;
        bool same = valid == (plain_name_read(&quick, whole, false) == whole.end) &&
                    (!valid || (name_equal(name_of(&quick), name_of(&general)) &&
                                quick.labels == general.labels));
        text[(size_t)rand_r(&seed) * size / (RAND_MAX + 1UL)] = "@[`{/:,\xc1"[round % 8];
        if (!same || plain_name_read(&quick, whole, false) == whole.end)
            cr_assert_fail("round %u", round);
        accepted += valid;
    }
    cr_expect_gt(accepted, 10000);
}

Test(lists, unicode_names)
{
    expect_rules(LIST_DOMAINS,
                 "BÜCHER.example\nbu\xcc\x88"
                 "cher.example\n*.пример.рф\nfaß.de\n☃.net\n例え。jp\n",
                 "+.xn--bcher-kva.example.|+.xn--bcher-kva.example.|*.xn--e1afmkfd.xn--p1ai.|"
                 "+.xn--fa-hia.de.|+.xn--n3h.net.|+.xn--r8jz45g.jp.|");
}

Test(lists, names_in_code_pages)
{
    expect_rules(LIST_DOMAINS,
                 "b\374cher.example\n\xef\xf0\xe8\xec\xe5\xf0.\xf0\xf4\n\xb3\xf3"
                 "d\x9f.pl\n",
                 "+.xn--bcher-kva.example.|+.xn--e1afmkfd.xn--p1ai.|+.xn--d-uga0v4h.pl.|");
}

Test(lists, hosts)
{
    struct list_report report = expect_rules(
        LIST_HOSTS,
        "127.0.0.1 localhost localhost.localdomain\n255.255.255.255 broadcasthost\n"
        "::1 ip6-localhost ip6-loopback\nfe80::1%lo0 localhost\nff02::1 ip6-allnodes\n"
        "0.0.0.0 0.0.0.0\n0.0.0.0 a.example B.example # no.example\n127.0.0.1\tc.example\n"
        ":: d.example\n::1 e.example\n192.0.2.1 f.example\n2001:db8::1 f.example\n"
        "127.0.0.2 g.example\n0.0.0.0\n300.0.0.1 no.example\n0.0.0.0 no..example h.example\n",
        "a.example.|b.example.|c.example.|d.example.|e.example.|f.example. 1/60/c0000201|"
        "f.example. 28/60/20010db8000000000000000000000001|g.example. 1/60/7f000002|h.example.|");
    cr_expect_eq(report.skipped[SKIP_MALFORMED], 3);
    cr_expect_eq(report.bad_lines[0].number, 14);
}

Test(lists, adblock_counts_only_whole_names)
{
    struct list_report report = expect_rules(
        LIST_ADBLOCK,
        "[Adblock Plus 2.0]\n! Title\n||a.example^\n||B.example^|\n||no.example^$third-party\n"
        "no.example##.ad\n/banner/*\n||no*.example^\n||no.example\n||no.example/ads^\n"
        "no.example\n||no.example:8080^\n||zip^\n",
        "+.a.example.|+.b.example.|+.zip.|");
    cr_expect_eq(report.skipped[SKIP_UNSUPPORTED], 7);
    cr_expect_eq(report.skipped[SKIP_PAGE], 1);
}

Test(lists, an_adblock_exception_beats_every_block_that_it_covers)
{
    expect_rules(LIST_ADBLOCK,
                 "||ads.a.example^\n||a.example^\n||example^\n@@||a.example^\n||x.y.a.example^\n"
                 "||aa.example^\n||b.example^\n@@||*.b.example^\n",
                 "+.a.example. pass|*.b.example. pass|+.ads.a.example. pass|+.a.example. pass|"
                 "+.example.|+.x.y.a.example. pass|+.aa.example.|b.example.|");
    const char *text = "||ads.a.example^\n||a.example^\n@@||a.example^\n";
    cr_expect_str_eq(read_bytes((struct list_options){.exact = true}, text, strlen(text)).rules,
                     "a.example. pass|ads.a.example.|a.example. pass|");
}

Test(lists, important_is_the_only_adblock_option_that_is_taken)
{
    struct list_report report =
        expect_rules(LIST_ADBLOCK,
                     "||a.example^$important\n||b.example^|$IMPORTANT ! why\n"
                     "||no.example^$important,third-party\n||no.example^$badfilter,important\n"
                     "||no.example^$importantly\n||no.example$important\n",
                     "+.a.example.|+.b.example.|");
    cr_expect_eq(report.skipped[SKIP_UNSUPPORTED], 4);
}

Test(lists, an_important_block_yields_only_to_an_important_exception)
{
    expect_rules(LIST_ADBLOCK, "@@||a.example^\n||a.example^$important\n@@||x.a.example^\n",
                 "+.a.example.|+.a.example.|+.x.a.example.|");
    expect_rules(LIST_ADBLOCK,
                 "@@||a.example^\n||ads.a.example^$important\n||x.ads.a.example^\n||b.a.example^\n",
                 "+.a.example. pass|+.ads.a.example.|+.x.ads.a.example.|+.b.a.example. pass|");
    expect_rules(LIST_ADBLOCK,
                 "||a.example^$important\n@@||b.a.example^$important\n||x.b.a.example^$important\n",
                 "+.a.example.|+.b.a.example. pass|+.x.b.a.example. pass|");
    expect_rules(LIST_ADBLOCK, "@@||a.example^\n||*.a.example^$important\n",
                 "a.example. pass|*.a.example.|");
    const char *text = "||a.example^$important\n@@||x.a.example^\n@@||a.example^\n";
    cr_expect_str_eq(read_bytes((struct list_options){.exact = true}, text, strlen(text)).rules,
                     "a.example.|x.a.example. pass|a.example.|");
}
