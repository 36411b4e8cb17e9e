/* A TSIG key file. */
#include "control/rewrite/key_file.h"
#include "tests/fuzz/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = text_of(data, size);
    struct tsig_key key;
    const char *wrong = text ? key_file_parse(&key, text) : "; ";
    free(text);
    if (wrong) {
        REQUIRE(strstr(wrong, "; "));
        return 0;
    }
    REQUIRE(key.secret_size > 0 && key.secret_size <= TSIG_MAX_SECRET);
    struct tsig_session signer, verifier;
    struct tsig_record record;
    uint8_t message[DNS_HEADER_SIZE + TSIG_MAX_RECORD] = {0};
    REQUIRE(tsig_open(&signer, &key) && tsig_open(&verifier, &key));
    struct bytes wire = {message,
                         tsig_sign(&signer, message, DNS_HEADER_SIZE, &(struct tsig_record){0})};
    REQUIRE(tsig_find(&record, wire) && tsig_verify(&verifier, wire, &record, 0) == TSIG_GOOD);
    tsig_close(&signer);
    tsig_close(&verifier);
    return 0;
}
