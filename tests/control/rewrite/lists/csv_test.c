#include "tests/control/rewrite/lists/reading.h"

#define BOTH "+.a.example.|+.b.example.|"

Test(list_csv, the_column_is_found_by_its_content)
{
    static const char *const files[] = {
        "id,name,date\n1,a.example,31.01.2024\n2,b.example,01.02.2024\n",
        "1;a.example;1,5\n2;b.example;2,5\n",
        "a.example\tfraud, theft\nb.example\tother\n",
        "1|a.example\n2|b.example\n",
        "\"1\" , \"a.example\"\n\"2\" , \" b.example \"\n",
        "sep=;\nList of 1.1.2024;;\n;;\nNr;Adres;Data\n1;a.example;x\n;;\n2;b.example;y\n;;\n",
        "Source:,regulator.example\nid,site,date\n1,a.example,x\n2,b.example,y\n",
        "by,site\nregulator.example,a.example\nregulator.example,b.example\n",
        "order,site\norder1.pdf,a.example\norder2.pdf,b.example\n",
        "clerk,site\nJ.Smith,a.example\nA.Jones,b.example\n",
        "claimant,Domain\nfilms.example,a.example\nmusic.example,b.example\n",
        "http://a.example/1,a.example\nhttp://b.example/2,b.example\n",
        "a.example,https://court.example/1\nb.example,https://court.example/2\n",
        ";a.example;x\n192.0.2.1;b.example;y\n",
        "# made today\nid,names\n1,\"a.example, b.example\"\n",
        "id,note,site\n1,\"two\nlines, \"\"no.example\"\",no.example\n#\",a.example\n2,x,b.example",
        "id,note,site\n1,\"never closed,a.example\n2,x,b.example\n",
        "id,note,site\n1,\"never closed,a.example\n2,\"x\",b.example\n",
        "id,note,site\n1,5\" disk,a.example\n2,\"x\" y,b.example\n",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++)
        cr_expect_eq(expect_rules(LIST_CSV, files[i], BOTH).bad_line_count, 0, "%s", files[i]);
}

Test(list_csv, one_column)
{
    struct reading reading = read_text(LIST_CSV, "Blocked sites\n\nDomain\na.example\nb.example\n");
    cr_expect_str_eq(reading.rules, BOTH);
    cr_expect_eq(reading.report.bad_line_count, 0);
    cr_expect_str_eq(read_text(LIST_AUTO, "Domain\na.example\nb.example\n").rules, BOTH);
}

Test(list_csv, a_remark_among_the_rows_is_no_header)
{
    struct list_report report =
        expect_rules(LIST_CSV, "a.example,x\nsee, if you will, below\nb.example,y\n", BOTH);
    cr_expect_eq(report.skipped[SKIP_MALFORMED], 1);
}

Test(list_csv, columns_set_off_by_blanks)
{
    expect_rules(LIST_CSV,
                 "No  Site       Date\n1   a.example  x\n2   b.example  y\n3 c.example z\n",
                 BOTH "+.c.example.|");
}

Test(list_csv, bad_rows_are_counted_by_their_line)
{
    struct list_report report =
        expect_rules(LIST_CSV,
                     "id,url,note\n0,unknown,x\n1,http://a.example/,\"x\ny\"\n"
                     "2,http://no.example/page,z\n3,,z\n4\n5,b.example,z\n",
                     BOTH);
    cr_expect_eq(report.column, 2);
    cr_expect_eq(report.skipped[SKIP_PAGE], 1);
    cr_expect_eq(report.skipped[SKIP_MALFORMED], 3);
    cr_expect_eq(report.bad_lines[1].number, 5);
}

Test(list_csv, a_column_of_pages_does_not_yield_to_another)
{
    expect_refusal("url,by\nhttp://a.example/1,gov.example\nhttp://a.example/2,gov.example\n"
                   "http://b.example/3,gov.example\n",
                   "names a page");
    expect_refusal("id,site\n", "no rules");
}
