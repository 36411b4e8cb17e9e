#include <criterion/criterion.h>

#include "dataplane/http/request.h"
#include "tests/dataplane/http/examples.h"
#include "validator/base/util.h"
#include "validator/wire/dns.h"

static struct http_request request;

static void forget(void)
{
    octets_free(&request.message);
    request = (struct http_request){0};
}

TestSuite(http_request, .fini = forget);

static enum http_status judge(const char *method, const char *target, const char *type,
                              struct bytes body)
{
    forget();
    http_request_set_target(&request, text_of(target));
    http_request_set_method(&request, text_of(method));
    if (type)
        http_request_add_field(&request, TEXT("Content-Type"), text_of(type));
    http_request_end_head(&request);
    http_request_add_body(&request, body);
    http_request_end(&request);
    return request.status;
}

Test(http_request, a_get_is_judged_by_its_target)
{
    static const struct {
        const char *target;
        enum http_status status;
    } cases[] = {
        {QUERY_TARGET, STATUS_OK},
        {"/dns-query?ct&xdns=1&dns=" QUERY_BASE64 "&random=1", STATUS_OK},
        {"/dns-query", STATUS_NO_PARAMETER},
        {"/dns-query?name=example.com", STATUS_NO_PARAMETER},
        {"/dns-query?dns=", STATUS_NOT_A_QUERY},
        {"/dns-query?dns=AAABAAABAAAAAAA", STATUS_NOT_A_QUERY},
        {"/dns-query?dns=AACBAAABAAAAAAAA", STATUS_NOT_A_QUERY},
        {QUERY_TARGET "A", STATUS_NOT_BASE64URL},
        {QUERY_TARGET "+/", STATUS_NOT_BASE64URL},
        {QUERY_TARGET "A=AA", STATUS_NOT_BASE64URL},
        {"/?dns=" QUERY_BASE64, STATUS_WRONG_PATH},
        {"/dns-query/?dns=" QUERY_BASE64, STATUS_WRONG_PATH},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        cr_expect_eq(judge("GET", cases[i].target, NULL, TEXT("ignored")), cases[i].status, "%s",
                     cases[i].target);
        if (cases[i].status == STATUS_OK)
            cr_expect(bytes_equal(octets_view(&request.message), QUERY));
    }
}

Test(http_request, base64url_has_its_own_letters_and_may_be_padded)
{
    static const char *const targets[] = {QUERY_TARGET "-_9z_w",
                                          QUERY_TARGET "-_9z_w==", QUERY_TARGET "-_9z_w%3D%3d"};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        cr_assert_eq(judge("GET", targets[i], NULL, TEXT("")), STATUS_OK);
        cr_expect(bytes_equal(octets_view(&request.message), TEXT(QUERY_TEXT "\xfb\xff\x73\xff")));
    }
}

Test(http_request, base64url_has_just_64_letters)
{
    static const char letters[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    for (int octet = 1; octet < 256; octet++) {
        char target[] = QUERY_TARGET "?AAA";
        target[sizeof QUERY_TARGET - 1] = (char)octet;
        const char *found = strchr(letters, octet);
        bool is_taken = judge("GET", target, NULL, TEXT("")) == STATUS_OK;
        cr_assert_eq(is_taken, found || octet == '&', "%d", octet);
        if (found)
            cr_expect_eq(request.message.data[QUERY.size] >> 2, found - letters);
    }
}

Test(http_request, a_post_is_judged_by_its_type_and_body)
{
    static const uint8_t zeros[DNS_MAX_MESSAGE + 1];
    const char *type = DNS_MEDIA_TYPE;
    cr_expect_eq(judge("POST", QUERY_TARGET "AA", "Application/DNS-Message ; a=b", QUERY),
                 STATUS_OK);
    cr_expect(bytes_equal(octets_view(&request.message), QUERY));
    cr_expect_eq(judge("POST", QUERY_TARGET, type, TEXT("")), STATUS_NOT_A_QUERY);
    cr_expect_eq(judge("POST", "/dns-query", type, REPLY), STATUS_NOT_A_QUERY);
    cr_expect_eq(judge("POST", "/dns-query", NULL, QUERY), STATUS_WRONG_MEDIA_TYPE);
    cr_expect_eq(judge("POST", "/dns-query", "text/plain", QUERY), STATUS_WRONG_MEDIA_TYPE);
    cr_expect_eq(judge("POST", "/other", type, QUERY), STATUS_WRONG_PATH);
    cr_expect_eq(judge("PUT", "/dns-query", type, QUERY), STATUS_WRONG_METHOD);
    cr_expect_eq(judge("post", "/dns-query", type, QUERY), STATUS_WRONG_METHOD);
    cr_expect_eq(judge("POST", "/dns-query", type, (struct bytes){zeros, DNS_MAX_MESSAGE}),
                 STATUS_OK);
    cr_expect_eq(judge("POST", "/dns-query", type, (struct bytes){zeros, sizeof zeros}),
                 STATUS_BODY_TOO_LARGE);
}
