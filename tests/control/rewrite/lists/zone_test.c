#include "control/rewrite/lists/rpz.h"
#include "tests/control/rewrite/lists/reading.h"

#define HEAD "$TTL 5\n@ SOA ns admin 7 1 1 1 9\n NS localhost.\n"

Test(list_zone, actions)
{
    struct list_report report = expect_rules(
        LIST_RPZ,
        HEAD "a CNAME .\n*.a CNAME .\nb cname *.\nc CNAME RPZ-PASSTHRU.\nd CNAME rpz-drop.\n"
             "e CNAME rpz-tcp-only.\nf.x CNAME F.x.\ng CNAME X.\nh CNAME *.x.\n* CNAME .\n"
             "i A 192.0.2.1\n  TXT \"a;(\" b ; c\n  MX 1 X.\n  TYPE999 \\# 1 ab\n"
             "j CNAME \\# 1 00\n32.1.2.0.192.rpz-ip CNAME 32.1.2.0.192.\n",
        "a.|*.a.|b. nodata|c. pass|d. drop|e. tcp|f.x. pass|g. 5/5/017800|h. 5/5/012a017800|*..|"
        "i. 1/5/c0000201|i. 16/5/03613b280162|i. 15/5/0001017800|i. 999/5/ab|j.|"
        "answer 192.0.2.1/32 pass|");
    cr_expect(report.has_serial && report.serial == 7 && !report.bad_line_count);
}

Test(list_zone, addresses)
{
    struct list_report report = expect_rules(
        LIST_RPZ,
        HEAD "24.0.2.0.192.rpz-ip CNAME .\n48.zz.101.db8.2001.rpz-client-ip CNAME .\n"
             "128.3.zz.db8.2001.rpz-ip CNAME .\n128.1.zz.rpz-ip CNAME .\n"
             "128.8.7.6.5.4.3.2.1.rpz-ip CNAME .\n16.zz.0.0.10.rpz-ip CNAME .\n"
             "8.1.2.0.192.rpz-ip CNAME .\n33.1.2.0.192.rpz-ip CNAME .\n0.0.0.0.0.rpz-ip CNAME .\n"
             "24.2.0.192.rpz-ip CNAME .\n32.256.2.0.192.rpz-ip CNAME .\n64.zz.1.zz.rpz-ip CNAME .\n"
             "rpz-ip CNAME .\n*.rpz-ip CNAME .\n128.9.8.7.6.5.4.3.2.1.rpz-ip CNAME .\n",
        "answer 192.0.2.0/24|client 2001:db8:101::/48|answer 2001:db8::3/128|answer ::1/128|"
        "answer 1:2:3:4:5:6:7:8/128|answer 10::/16|");
    cr_expect_eq(report.skipped[SKIP_MALFORMED], 9);
}

Test(list_zone, names_and_origins)
{
    expect_rules(LIST_RPZ,
                 HEAD "a.rpz.test. CNAME .\n$ORIGIN sub\nb CNAME .\n@ CNAME .\n"
                      "$ORIGIN rpz.test.\nc\\.d\\032\\; CNAME .\ne\\ f CNAME .\nbücher CNAME .\n"
                      "g CNAME h\ni MX 1 @\n",
                 "a.|b.sub.|sub.|c\\046d\\032\\059.|e\\032f.|xn--bcher-kva.|"
                 "g. 5/5/01680372707a047465737400|i. 15/5/00010372707a047465737400|");
}

Test(list_zone, a_commented_out_rule_does_not_become_the_owner)
{
    expect_rules(LIST_RPZ, HEAD "a A 192.0.2.1\n;b A 192.0.2.1\n#c A 192.0.2.1\n A 192.0.2.1\n",
                 "a. 1/5/c0000201|a. 1/5/c0000201|");
}

Test(list_zone, lines_that_are_nearly_alike)
{
    expect_rules(LIST_RPZ,
                 HEAD "a A 0.0.0.1 ; x\nb  A 0.0.0.1;y\nc A 0.0.0.17\n$TTL 6\nd A 0.0.0.17\n"
                      "e TXT a\nf TXT a b\n",
                 "a. 1/5/00000001|b. 1/5/00000001|c. 1/5/00000011|d. 1/6/00000011|e. 16/6/0161|"
                 "f. 16/6/01610162|");
}

Test(list_zone, the_zone_may_call_itself_by_another_name)
{
    expect_rules(LIST_RPZ, "$ORIGIN feed.example.\na CNAME .\n", "a.|");
    expect_rules(LIST_RPZ,
                 "$ORIGIN .\nfeed.example IN SOA a. b. (\n1 ; serial\n1h 1 1 1 )\n"
                 "$ORIGIN feed.example.\na CNAME .\n",
                 "a.|");
    struct list_report report =
        expect_rules(LIST_RPZ,
                     "; <<>> DiG <<>> axfr\nfeed. 1 IN SOA a. b. 3 1 1 1 1\na.feed. 1 IN CNAME .\n"
                     "a.feed. 1 IN NSEC b.feed. CNAME\nfeed. 1 IN SOA a. b. 3 1 1 1 1\n",
                     "a.|");
    cr_expect(report.serial == 3 && !report.bad_line_count);
}

Test(list_zone, ttls)
{
    expect_rules(LIST_RPZ,
                 "@ SOA a b 1 1 1 1 9\na A 0.0.0.1\nb IN 1h1M A 0.0.0.1\nc A 0.0.0.1\n$ttl 1d\n"
                 "d A 0.0.0.1\ne 3 IN A 0.0.0.1\nf A 0.0.0.1\ng 4294967295 A 0.0.0.1\n",
                 "a. 1/9/00000001|b. 1/3660/00000001|c. 1/3660/00000001|d. 1/86400/00000001|"
                 "e. 1/3/00000001|f. 1/86400/00000001|g. 1/0/00000001|");
}

Test(list_zone, what_is_skipped)
{
    struct list_report report = expect_rules(
        LIST_RPZ,
        HEAD "ns.rpz-nsdname CNAME .\n32.1.2.0.192.rpz-nsip CNAME .\nother.example. CNAME .\n"
             "$INCLUDE other.zone\nx NS a.\nx DNAME a.\nx CH TXT a\nx CNAME rpz-new.\n"
             "x.rpz-new CNAME .\nx A 1.2.3\nx CNAME\nx CNAME a. b.\nx WHAT 1\nx TXT \"open\n"
             "x CNAME . )\nx..y CNAME .\n CNAME .\nx A \\# 1 00\nhttp://x/ CNAME .\nx MX a.\n"
             "x TXT ( never closed\na CNAME .\n",
        "a.|");
    cr_expect_eq(report.skipped[SKIP_NAME_SERVER], 2);
    cr_expect_eq(report.skipped[SKIP_OUT_OF_ZONE], 1);
    cr_expect_eq(report.skipped[SKIP_UNSUPPORTED], 6);
    cr_expect_eq(report.skipped[SKIP_MALFORMED], 12);
    cr_expect_eq(report.bad_lines[0].number, 6);
}

Test(list_zone, a_zone_that_is_cut_off_is_refused)
{
    expect_refusal("@ SOA a b ( 1\n2\n", "cut off in the record at line 1");
    expect_refusal(HEAD "a CNAME .\nb.exam", "cut off in the record at line 5");
    expect_refusal(HEAD "a CNAME .\nb CNAME ", "cut off");
    expect_refusal(HEAD "a CNAME .\nb CNAME rpz-pass", "cut off");
    expect_refusal(HEAD "a CNAME .\nb TXT \"a", "cut off");
    expect_rules(LIST_RPZ, HEAD "a CNAME .", "a.|");
}

Test(list_zone, a_zone_may_be_without_rules_but_not_by_mistake)
{
    expect_rules(LIST_RPZ, HEAD, "");
    expect_refusal(HEAD "bad.example. CNAME .\n", "outside the zone");
}

Test(list_zone, data_from_the_network_is_checked)
{
    static const struct {
        uint16_t type;
        const char *data;
        size_t size;
    } cases[] = {
        {TYPE_CNAME, "\1a", 2},    {TYPE_CNAME, "\0\0", 2},
        {TYPE_CNAME, "\xc0\0", 2}, {TYPE_MX, "\0\0\xc0\0", 4},
        {TYPE_TXT, "\2a", 2},      {TYPE_AAAA, "abcd", 4},
        {TYPE_A, "", 0},           {TYPE_ANY, "a", 1},
        {TYPE_OPT, "a", 1},
    };
    static struct rpz_result result;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rpz_record record = {name_over((const uint8_t *)"\1a"),
                                    cases[i].type,
                                    1,
                                    {(const uint8_t *)cases[i].data, cases[i].size}};
        cr_expect_eq(rpz_interpret(&result, NAME_ROOT, &record), RPZ_SKIPPED, "case %zu", i);
    }
}
