#include "dataplane/io/tls.h"

#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <sys/socket.h>

#include "dataplane/base/random.h"
#include "validator/base/util.h"

enum {
    /* A key update costs us ten queries, and the client 27 bytes. So many may come at once, and one
     * more for each record's worth of data. */
    MAX_KEY_UPDATES = 16,
    MAX_HELLO_LISTS = 1024, /* bytes; browsers and phones send about a hundred */
};

/* The end of the stream is kept from libssl, which would then refuse to write the replies that are
 * still due. Messages carry their own lengths, so none can be cut short unnoticed. */
static int receive(BIO *bio, char *bytes, int room)
{
    struct tls_session *session = BIO_get_data(bio);
    BIO_clear_retry_flags(bio);
    if (session->may_receive && !session->ended) {
        session->may_receive = false;
        ssize_t size = recv(session->fd, bytes, (size_t)room, 0);
        if (size > 0 &&
            (session->is_past_hello ||
             hello_scan(&session->scan, (struct bytes){(uint8_t *)bytes, (size_t)size}))) {
            session->received += (uint32_t)size;
            return (int)size;
        }
        session->ended = size >= 0 || (errno != EAGAIN && errno != EINTR);
    }
    session->starved = true;
    BIO_set_retry_read(bio);
    return -1;
}

static int gather(BIO *bio, const char *bytes, int size)
{
    struct tls_session *session = BIO_get_data(bio);
    return buffer_append(&session->out, bytes, (size_t)size) ? size : -1;
}

static long control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static BIO_METHOD *socket_method;

static void make_socket_method(void)
{
    socket_method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "sigward");
    if (!socket_method)
        return;
    BIO_meth_set_read(socket_method, receive);
    BIO_meth_set_write(socket_method, gather);
    BIO_meth_set_ctrl(socket_method, control);
}

static struct tls_session *session_of(const SSL *ssl)
{
    return BIO_get_data(SSL_get_rbio(ssl));
}

static const uint8_t *find_protocol(const uint8_t *offers, size_t size, const char *name)
{
    for (size_t at = 0; at < size && offers[at] < size - at; at += 1 + (size_t)offers[at])
        if (offers[at] == strlen(name) && memcmp(offers + at + 1, name, offers[at]) == 0)
            return offers + at;
    return NULL;
}

/* A client that offers only other protocols is refused (RFC 7301 3.2). One that offers none never
 * comes here. */
static int choose_protocol(SSL *ssl, const uint8_t **chosen, uint8_t *chosen_size,
                           const uint8_t *offers, unsigned size, void *unused)
{
    (void)unused;
    const uint8_t *offer =
        session_of(ssl)->for_https
            ? find_protocol(offers, size, "h2")
                  ?: find_protocol(offers, size, "http/1.1")
                     ?: find_protocol(offers, size, "http/1.0")
            : find_protocol(offers, size, "dot");
    if (!offer)
        return SSL_TLSEXT_ERR_ALERT_FATAL;
    *chosen = offer + 1;
    *chosen_size = offer[0];
    return SSL_TLSEXT_ERR_OK;
}

/* Returns 0 for an unknown key, 1 to go on, and 2 to give the client a new ticket too. */
static int use_ticket_key(SSL *ssl, uint8_t name[16], uint8_t *iv, EVP_CIPHER_CTX *cipher,
                          EVP_MAC_CTX *mac, int encrypting)
{
    const struct tls_server *server = session_of(ssl)->server;
    const struct ticket_key_list *shared = &server->context->settings->encrypted.ticket_keys;
    const struct ticket_key *newest = ticket_key_newest(shared, server->tickets);
    const struct ticket_key *key =
        encrypting ? newest : ticket_key_named(shared, server->tickets, name);
    if (!key)
        return 0;
    if (encrypting) {
        memcpy(name, key->name, sizeof key->name);
        random_fill(iv, EVP_MAX_IV_LENGTH);
    }
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, "SHA256", 0),
        OSSL_PARAM_construct_octet_string(OSSL_MAC_PARAM_KEY, (void *)key->mac, sizeof key->mac),
        OSSL_PARAM_END,
    };
    if (!EVP_CipherInit_ex2(cipher, EVP_aes_256_cbc(), key->cipher, iv, encrypting, NULL) ||
        !EVP_MAC_CTX_set_params(mac, parameters))
        return -1;
    /* A client of TLS 1.3 uses a ticket only once (RFC 8446 C.4). */
    return !encrypting && (key != newest || SSL_version(ssl) >= TLS1_3_VERSION) ? 2 : 1;
}

/* libssl keeps these lists for as long as the connection lasts, in up to 50 times their size. */
static int limit_hello_lists(SSL *ssl, int *alert, void *unused)
{
    (void)unused;
    static const unsigned lists[] = {
        TLSEXT_TYPE_status_request,          TLSEXT_TYPE_supported_groups,
        TLSEXT_TYPE_signature_algorithms,    TLSEXT_TYPE_application_layer_protocol_negotiation,
        TLSEXT_TYPE_certificate_authorities, TLSEXT_TYPE_signature_algorithms_cert,
    };
    const uint8_t *list;
    size_t total = SSL_client_hello_get0_ciphers(ssl, &list);
    for (size_t i = 0, size; i < COUNT_OF(lists); i++)
        if (SSL_client_hello_get0_ext(ssl, lists[i], &list, &size))
            total += size;
    if (total <= MAX_HELLO_LISTS)
        return SSL_CLIENT_HELLO_SUCCESS;
    *alert = SSL_AD_HANDSHAKE_FAILURE;
    return SSL_CLIENT_HELLO_ERROR;
}

static void stop_reading(SSL *ssl)
{
    session_of(ssl)->failed = true;
    SSL_set_shutdown(ssl, SSL_RECEIVED_SHUTDOWN);
}

/* libssl would decline any number of renegotiations, and make any number of key updates. This goes
 * by the messages, since the numbers of its states differ between releases that share a soname. */
static void note_message(int sent, int version, int type, const void *message, size_t size,
                         SSL *ssl, void *unused)
{
    (void)version, (void)unused;
    const uint8_t *bytes = message;
    if (sent && type == SSL3_RT_ALERT && size == 2 && bytes[1] == SSL_AD_NO_RENEGOTIATION)
        stop_reading(ssl);
    if (type != SSL3_RT_HANDSHAKE || size == 0)
        return;
    struct tls_session *session = session_of(ssl);
    /* A ServerHello with nothing after it asks for a second ClientHello (RFC 8446 4.1.4). */
    session->is_past_hello |= sent && bytes[0] != SSL3_MT_SERVER_HELLO;
    if (sent || bytes[0] != SSL3_MT_KEY_UPDATE)
        return;
    if (session->key_updates > 0)
        session->key_updates--;
    else
        stop_reading(ssl);
}

bool tls_prepare_context(SSL_CTX *context)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_socket_method);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE |
                                     SSL_OP_PRIORITIZE_CHACHA);
    /* An idle connection then holds no buffer, and no handshake builds the chain again. */
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_read_ahead(context, 1);
    /* Sessions resume by ticket alone, so the workers share no cache and no lock. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_timeout(context, TICKET_LIFETIME);
    SSL_CTX_set_num_tickets(context, 1);
    SSL_CTX_set_alpn_select_cb(context, choose_protocol, NULL);
    SSL_CTX_set_msg_callback(context, note_message);
    SSL_CTX_set_client_hello_cb(context, limit_hello_lists, NULL);
    /* HTTP/2 asks for forward secrecy and AEAD (RFC 9113 9.2.2), and so does RFC 8310 9. */
    return socket_method && SSL_CTX_set_tlsext_ticket_key_evp_cb(context, use_ticket_key) &&
           (SSL_CTX_get_min_proto_version(context) >= TLS1_2_VERSION ||
            SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION)) &&
           SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM+AES128:ECDHE+AESGCM:ECDHE+CHACHA20") &&
           SSL_CTX_set_ciphersuites(
               context,
               "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256");
}

/* The SSL keeps its context alive, so a reload takes no connection with it. */
bool tls_start(struct tls_session *session, const struct tls_server *server, int fd, bool for_https)
{
    *session = (struct tls_session){
        .ssl = SSL_new(server->context->settings->encrypted.context),
        .server = server,
        .fd = fd,
        .key_updates = MAX_KEY_UPDATES,
        .for_https = for_https,
    };
    BIO *bio = session->ssl ? BIO_new(socket_method) : NULL;
    if (!bio) {
        session->failed = true;
        ERR_clear_error();
        return false;
    }
    BIO_set_data(bio, session);
    BIO_set_init(bio, 1);
    SSL_set_bio(session->ssl, bio, bio);
    SSL_set_accept_state(session->ssl);
    return true;
}

void tls_free(struct tls_session *session)
{
    SSL_free(session->ssl);
    buffer_free(&session->out);
    *session = (struct tls_session){0};
}

/* libssl keeps the client's share of the key exchange, though only a renegotiation would use it.
 * One of ML-KEM takes many kilobytes. To set a key's type empties it, and libssl's pointer stays
 * sound. */
static void empty_key_share(SSL *ssl)
{
    EVP_PKEY *share = NULL;
    if (SSL_get_peer_tmp_key(ssl, &share) && !EVP_PKEY_set_type(share, EVP_PKEY_X25519))
        ERR_clear_error();
    EVP_PKEY_free(share);
}

/* SSL_get_error is not used here or below: it would blame the session for whatever the validator
 * has left in this thread's error queue. */
enum handshake_status tls_handshake(struct tls_session *session)
{
    struct counters *counters = &session->server->context->loop.counters;
    session->may_receive = true;
    session->starved = false;
    if (SSL_do_handshake(session->ssl) == 1) {
        count(&counters->tls_handshakes);
        if (SSL_session_reused(session->ssl))
            count(&counters->tls_resumed);
        empty_key_share(session->ssl);
        return HANDSHAKE_DONE;
    }
    if (session->starved && !session->ended && session->received < TLS_MAX_HANDSHAKE)
        return HANDSHAKE_GOES_ON;
    session->failed = true;
    ERR_clear_error();
    return HANDSHAKE_FAILED;
}

bool tls_chose_http2(const struct tls_session *session)
{
    const uint8_t *name;
    unsigned size;
    SSL_get0_alpn_selected(session->ssl, &name, &size);
    return size == strlen("h2") && memcmp(name, "h2", size) == 0;
}

static bool give_up(struct tls_session *session)
{
    session->failed = true;
    ERR_clear_error();
    count(&session->server->context->loop.counters.tls_errors);
    return false;
}

int tls_read(struct tls_session *session, uint8_t plain[TLS_RECORD_SIZE])
{
    session->may_receive = true;
    session->starved = false;
    int total = 0;
    int size;
    do {
        size = SSL_read(session->ssl, plain + total, TLS_RECORD_SIZE - total);
        total += size > 0 ? size : 0;
    } while (size > 0 && total < TLS_RECORD_SIZE && SSL_has_pending(session->ssl));

    if (session->received >= TLS_RECORD_SIZE && total > 0) {
        session->received = 0;
        session->key_updates += session->key_updates < MAX_KEY_UPDATES;
    }
    if (size <= 0 && !session->starved) {
        session->failed |= !(SSL_get_shutdown(session->ssl) & SSL_RECEIVED_SHUTDOWN);
        session->ended = session->starved = true;
    }
    /* After a fatal alert, which sets that flag too; or amid a handshake message, for which libssl
     * would keep up to 170 kB, and write no reply. */
    session->failed |= SSL_in_init(session->ssl);
    return !session->failed || give_up(session) ? total : -1;
}

bool tls_has_input(const struct tls_session *session)
{
    return !session->starved && SSL_has_pending(session->ssl);
}

size_t tls_held(const struct tls_session *session)
{
    bool awaits_body = session->starved && strcmp(SSL_rstate_string(session->ssl), "RB") == 0;
    return buffer_spare(&session->out) +
           (awaits_body || SSL_has_pending(session->ssl) ? TLS_RECORD_SIZE : 0);
}

bool tls_write(struct tls_session *session, struct bytes plain)
{
    if (session->failed)
        return false;
    return plain.size == 0 || SSL_write(session->ssl, plain.data, (int)plain.size) > 0 ||
           give_up(session);
}

void tls_write_close(struct tls_session *session)
{
    if (session->ssl && !session->failed && SSL_is_init_finished(session->ssl) &&
        SSL_shutdown(session->ssl) < 0)
        ERR_clear_error();
}

bool tls_flush(struct tls_session *session)
{
    return buffer_send(&session->out, session->fd);
}
