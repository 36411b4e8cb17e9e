#include "control/rewrite/download.h"

#include <curl/curl.h>
#include <pthread.h>
#include <stdlib.h>
#include <strings.h>

#include "control/rewrite/spec.h"

enum {
    HTTP_OK = 200,
    HTTP_NOT_MODIFIED = 304,
    GZIP_FIRST_BYTE = 0x1f,
    MAX_REDIRECTS = 5,
    CONNECT_SECONDS = 15,
    SLOW_BYTES_PER_SECOND = 100,
    SLOW_SECONDS = 30,
    DOUBT_SECONDS = 60,
    CANCEL_POLL = 50, /* milliseconds */
};

struct request {
    struct download *download;
    CURL *curl;
    struct curl_slist *headers;
    bool is_conditional, reader_failed;
    uint64_t size;
    uint8_t first, last;
    struct error *error;
    char detail[CURL_ERROR_SIZE];
};

static bool has_scheme(const char *url, const char *scheme)
{
    return strncasecmp(url, scheme, strlen(scheme)) == 0;
}

bool download_check_url(const char *url, struct error *error)
{
    if (!has_scheme(url, "http://") && !has_scheme(url, "https://"))
        return fail(error, "the URL is not for HTTP; start it with https:// or http://");
    CURLU *parsed = curl_url();
    CURLUcode code = parsed ? curl_url_set(parsed, CURLUPART_URL, url, 0) : CURLUE_OUT_OF_MEMORY;
    curl_url_cleanup(parsed);
    return code == CURLUE_OK ||
           fail(error, "the URL is malformed (%s); write special characters as in %%2F",
                curl_url_strerror(code));
}

static long status_of(const struct request *request)
{
    long status = 0;
    curl_easy_getinfo(request->curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static size_t take_body(char *bytes, size_t one, size_t size, void *context)
{
    (void)one;
    struct request *request = context;
    if (size == 0 || status_of(request) != HTTP_OK)
        return 0;
    if (request->size == 0)
        request->first = (uint8_t)bytes[0];
    request->last = (uint8_t)bytes[size - 1];
    request->size += size;
    request->reader_failed =
        !list_reader_feed(request->download->reader, bytes, size, request->error);
    return request->reader_failed ? 0 : size;
}

static bool add_header(struct request *request, const char *name, const char *value)
{
    char line[sizeof(struct http_validators)];
    if (!*value)
        return true;
    snprintf(line, sizeof line, "%s: %s", name, value);
    struct curl_slist *longer = curl_slist_append(request->headers, line);
    request->headers = longer ?: request->headers;
    return longer != NULL;
}

/* Some servers would pack such a file a second time. */
static bool names_gzip_file(const char *url)
{
    size_t end = strcspn(url, "?#");
    return end >= strlen(".gz") &&
           strncasecmp(url + end - strlen(".gz"), ".gz", strlen(".gz")) == 0;
}

/* The reader unpacks gzip itself, since it notices when that is cut short. */
static bool add_headers(struct request *request)
{
    const struct http_validators *known = &request->download->validators;
    bool in_doubt = known->doubtful_after && (uint64_t)time(NULL) > known->doubtful_after;
    const char *since = in_doubt ? "" : known->last_modified;
    request->is_conditional = *known->etag || *since;
    return add_header(request, "Accept-Encoding",
                      names_gzip_file(request->download->url) ? "identity" : "gzip") &&
           add_header(request, "If-None-Match", known->etag) &&
           add_header(request, "If-Modified-Since", since);
}

static bool set_options(struct request *request)
{
    const char *url = request->download->url;
    const char *authorities = secure_getenv("SSL_CERT_FILE");
#define SET(option, value) (curl_easy_setopt(request->curl, CURLOPT_##option, value) == CURLE_OK)
    return SET(URL, url) && SET(PROTOCOLS_STR, "http,https") &&
           SET(REDIR_PROTOCOLS_STR, has_scheme(url, "https") ? "https" : "http,https") &&
           SET(FOLLOWLOCATION, 1L) && SET(MAXREDIRS, (long)MAX_REDIRECTS) &&
           (!authorities || SET(CAINFO, authorities)) && SET(HTTPHEADER, request->headers) &&
           SET(USERAGENT, "sigward/" SIGWARD_VERSION) && SET(NOSIGNAL, 1L) &&
           SET(QUICK_EXIT, 1L) /* do not wait for a name lookup that hangs */ &&
           SET(CONNECTTIMEOUT, (long)CONNECT_SECONDS) && SET(TIMEOUT, (long)SOURCE_MAX_SECONDS) &&
           SET(LOW_SPEED_LIMIT, (long)SLOW_BYTES_PER_SECOND) &&
           SET(LOW_SPEED_TIME, (long)SLOW_SECONDS) &&
           SET(MAXFILESIZE_LARGE, (curl_off_t)SOURCE_MAX_BYTES) &&
           SET(ERRORBUFFER, request->detail) && SET(WRITEFUNCTION, take_body) &&
           SET(WRITEDATA, request);
#undef SET
}

static CURLcode perform(struct request *request)
{
    CURLM *multi = curl_multi_init();
    bool sound = multi && curl_multi_add_handle(multi, request->curl) == CURLM_OK;
    int running = 1;
    while (sound && running && !*request->download->cancelled)
        sound = curl_multi_perform(multi, &running) == CURLM_OK &&
                (!running || curl_multi_poll(multi, NULL, 0, CANCEL_POLL, NULL) == CURLM_OK);
    const CURLMsg *done = sound ? curl_multi_info_read(multi, &(int){0}) : NULL;
    CURLcode code = done ? done->data.result : CURLE_ABORTED_BY_CALLBACK;
    curl_multi_remove_handle(multi, request->curl);
    curl_multi_cleanup(multi);
    return code;
}

/* Of the last response; "" if it has none. */
static const char *header_of(const struct request *request, const char *name)
{
    struct curl_header *header;
    return curl_easy_header(request->curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK
               ? header->value
               : "";
}

static void keep_header(const struct request *request, const char *name, char *out, size_t room)
{
    const char *value = header_of(request, name);
    size_t length = 0;
    while (value[length] >= ' ' && value[length] <= '~')
        length++;
    snprintf(out, room, "%s", !value[length] && length < room ? value : "");
}

static void keep_validators(const struct request *request)
{
    struct http_validators *kept = &request->download->validators;
    keep_header(request, "ETag", kept->etag, sizeof kept->etag);
    keep_header(request, "Last-Modified", kept->last_modified, sizeof kept->last_modified);
    /* RFC 9110 8.8.2.2. */
    time_t sent = curl_getdate(header_of(request, "Date"), NULL);
    bool is_fresh = sent >= 0 && sent <= curl_getdate(kept->last_modified, NULL);
    kept->doubtful_after = is_fresh ? (uint64_t)time(NULL) + DOUBT_SECONDS : 0;
}

static bool may_be_cut(const struct request *request)
{
    long version = 0;
    curl_easy_getinfo(request->curl, CURLINFO_HTTP_VERSION, &version);
    bool is_framed = version >= CURL_HTTP_VERSION_2_0 || *header_of(request, "Content-Length") ||
                     *header_of(request, "Transfer-Encoding");
    return !is_framed && request->first != GZIP_FIRST_BYTE && request->last != '\n' &&
           request->last != '\r' && request->last != '\0' /* of UTF-16 */;
}

static bool judge(struct request *request, CURLcode code)
{
    long status = status_of(request);
    if (request->reader_failed)
        return false;
    if (code == CURLE_PARTIAL_FILE)
        return fail(request->error, "the download was cut off");
    if (code == CURLE_FILESIZE_EXCEEDED)
        return fail(request->error, "it is larger than the limit of %u MiB",
                    (unsigned)(SOURCE_MAX_BYTES >> 20));
    /* The detail may quote a proxy's URL. */
    if (code != CURLE_OK && (code != CURLE_WRITE_ERROR || status == HTTP_OK))
        return fail(request->error, "the download failed: %s",
                    *request->detail && !strchr(request->detail, '@') ? request->detail
                                                                      : curl_easy_strerror(code));
    request->download->not_modified = status == HTTP_NOT_MODIFIED && request->is_conditional;
    if (request->download->not_modified)
        return true;
    if (status != HTTP_OK)
        return fail(request->error, "the server answered with HTTP status %ld", status);
    keep_validators(request);
    request->download->may_be_cut = may_be_cut(request);
    return true;
}

static void start_curl(void)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

bool download_run(struct download *download, struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_curl);
    struct request request = {download, curl_easy_init(), .error = error};
    bool sound = request.curl && add_headers(&request) && set_options(&request)
                     ? judge(&request, perform(&request))
                     : fail(error, "libcurl cannot be set up");
    curl_easy_cleanup(request.curl);
    curl_slist_free_all(request.headers);
    return sound;
}
