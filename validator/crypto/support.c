#include "validator/crypto/support.h"

#include <openssl/crypto.h>

#include "validator/base/util.h"
#include "validator/crypto/key_cache.h"
#include "validator/crypto/openssl.h"

enum {
    MAX_VECTOR_SIZE = 512,
};

static const uint8_t message[] = "sigward self-test";

/* Of 2048 bits, which no policy of OpenSSL's finds too short. */
static const char rsa_key[] =
    "03010001aa284a607c7c1136c073b795c6fe49519516ed678c263ab000a4e49b325a594b73afa0930eb05495"
    "7d01184af0fe3e4e4a3096591b88dfe685ea6b1588a149a4da9cf4f25f930fcdda2301ea89dbd710fc4827c5"
    "5ad7f3bd93adc05bbb7fe7ead8e339af5e60118a8a063e2d4a6caa90f2e640132b0238cbbc2ec75f3868f7e2"
    "e86c1fd85279d81dba3c6e5a733ad6eaa8ed596fc7a774ce74e3a5a54f02baaae3245ba69b46546b486749d1"
    "0053b4f0f8df82cb5f2a0b3788f870f2aef1b69520ad8bd027e300d1320755ccf143c234d6bce61dfcf7c864"
    "f10f983c660ab6f895ade499ccfdcdf1c0a195439a67b30892aeac39002b1cc428ed2f7d7a9f7e67";
static const char rsa_sha1_signature[] =
    "125ce57b14a03d053f728104fab55ffc5bf5d4898032c9bd4940a473cb72c2c8cc4705d194f877c1554c0bdb"
    "93a51de7eaedf0b81ed905a8059dd86c6a66027e8acb55bd3f210f084587df900237963494994b172199396a"
    "9f84dc49e615f1f75ec9c5c855ad9d4d32e805ae03bcfe9887bf1f60861ded486182ed1ce4bb4380d79225a5"
    "5e0d13ef55b7ac89964524586d460fb91eb5aba7663b7f2ca2f03bfeaf342ace96760d80c849ebcc76acf343"
    "0e24b6cbb63c3948f530dfe69ce0deab67175ae08c8e6ca824a027842eba354c1c531891536ce67bfe365f03"
    "7cef8fd085e8ba7fa5bd499f72800bc826f2310fd190c0ed0a7027fac9b2bb5f66851084";

/* Signatures of the message, by algorithm. */
static const struct {
    const char *key, *signature;
} vectors[] = {
    [5] = {rsa_key, rsa_sha1_signature},
    [7] = {rsa_key, rsa_sha1_signature},
    [8] =
        {rsa_key,
         "9c92125b0f651265e454fe5dec101af808ed685a685ab991e54260156d5158899a1aa6689cfa742e2731ab9c"
         "f5b6ea79fb5f900374f7c58f22d22e41c0d4873876d30236b4872c5d2a229b4c9a67d38a30a86a288730d1ce"
         "c2253d481ad9653ecbbce04979c06d22f206558f2d142fce6d32a8de375187bdb7fd125fb30012f4809e7d1e"
         "6730521495b2ce158c499c8e140f192fa50f9dcf6f739c179cca776a1a7bac206eaeb7751e80ce4cc939fb15"
         "07a5fdefe273d7d710b610cfcfc989e32799aac869f78f72aec7e3e822334ccf6d93da20c58fa78863e567d7"
         "ba40d0ca4189f86728914942d04cd8499fdccbb5028962d1c218678a8ad9c55c92a866da"},
    [10] =
        {rsa_key,
         "5669043d579ec99eaa1f8c5c788b06919a463fff17c646b4257d0b14aa73c05a976d8dc21a3b286c9546cc0b"
         "4ac79e8d5948b3e0b719667104bf4c7538192bee8352e7ac2811a66f9fd771f4c9c2214ebddd4ca24094edde"
         "4bf611b377615069c7c8ce9e5bb3002412b71d34a911be41b646d3b924f864f997bcb8bfd0c4412b653686b9"
         "b574a23d0726a5664d4a43b7cef852e791e8db20ed3505f736e8e9243646ce457b697f3acf59300bc34d03e1"
         "ec9da524e15a46d9f73793f38efd11ad5bfa22cef8266ae4c6d919549c782a56a72530cef6a753828a80e277"
         "3b82bf5db46517ff6ce451f81316ce5b74120b9fed0029d53eda794c6d8cf79954468786"},
    [13] =
        {"2418ef3cf2e6bf249d35bc216643a2c13a98a20249afcd98fa005509b3925f781e2785b4685914d65289f9da"
         "9c437f5f3cc8f4009dd375d145c3df8dc3463c70",
         "526e394a0cb3c2d779b461d98bff447d47c6a885a68b3bf62edd4d5a6a8fbdf665e5132eff3a856e25fe4718"
         "838e38c84609b5384aad43082d27f7a2d78e3a66"},
    [14] =
        {"b73849c27583a96247099e16fe6f5e4a6fa91406a5c4e9b7da264db7192f8f37f5f89901a4d08a7aa1deed76"
         "478c936dfb5297fd0b518ef1998f2314f9fb9d108a39152b9d8642119861245e3b42316c156a61d0d3f99e6c"
         "5aae2340e73c9bdd",
         "caadadd5a7a9f7ec755ebb919b14281d50eb5f0e3cc744fd30193ed94c3e223a76e2a9b8ae1aed48bdd74cfb"
         "60f14e279903e45530dc3414d1ca01385e4433ecea8d62e5877359bb58d561fe95e0a2655b27ea41faeaa4e3"
         "2068508d414eea5c"},
    [15] =
        {"7b4484ae877d0e205936c7bddf662e3fa0bd2152654b4dd5d8b4e64f52de8683",
         "f8a8b3668ec0f4e075d633ca38ed07ebc4641cf14729bcacd58ae24a2010153583030d32fe03f0a6164fb7f6"
         "e76ba7d131356f9941a808083e0278cd92b55c07"},
    [16] =
        {"8552fb69a42cc04cee94cf659d77faef8b4762d2d9a4080a206f739c44640bbbd03d7b6f93103368dc79643a"
         "7c53fc2be9161c098672ce3500",
         "e3657ffec49b24c42ed9f58d7b8c7344be9cfae53608ca31dd581c8e1714d791bd11e36a744fed1f2a69c086"
         "7ea64747a9cda2184e0e485280f43f9ec7f12c365af8d7325ae8c449f48c2622a6231f6e41b19ea51582448f"
         "053c680af682b61b077c6d5d1b7daca48c64682785c9ab343500"},
};

static const char *const digests[DIGEST_COUNT] = {
    [DIGEST_SHA1] = "842fd013b543321f56ff28533431bb24e37367f9",
    [DIGEST_SHA256] = "7d6bb8825ed5e56c7697685b73885ae86a1c39999d1098771ad155a51e4b0cff",
    [DIGEST_SHA384] =
        "47b7cda9175412812f7199b33bb09dfa1146f422eeb5d45b3d330aee068e252c33c63ec4781414386d67a0e6"
        "016b6276",
    [DIGEST_SHA512] =
        "ad5ef6559ff6a415c017794598b135fdaad2e7a02887c6b7c9e1d5100a845aaad6766029b9d80e45f9c18f22"
        "aed25af9603e8342eac21386be56dc6468d0541c",
};

static struct bytes from_hex(const char *hex, uint8_t room[MAX_VECTOR_SIZE])
{
    size_t size = 0;
    OPENSSL_hexstr2buf_ex(room, MAX_VECTOR_SIZE, &size, hex, 0);
    return (struct bytes){room, size};
}

/* The way that the workers take, which need not be EVP's. */
static bool key_cache_works(struct verify_job job)
{
    struct key_cache *cache = calloc(1, sizeof *cache);
    if (!cache)
        return false;
    bool accepts = key_cache_verifies(cache, &job);
    job.data.size--;
    bool works = accepts && !key_cache_verifies(cache, &job);
    key_cache_free(cache);
    free(cache);
    return works;
}

bool algorithm_works(const struct algorithm *algorithm)
{
    if (algorithm->number >= COUNT_OF(vectors) || !vectors[algorithm->number].key)
        return false;
    uint8_t key_room[MAX_VECTOR_SIZE], signature_room[MAX_VECTOR_SIZE];
    struct bytes material = from_hex(vectors[algorithm->number].key, key_room);
    struct bytes signature = from_hex(vectors[algorithm->number].signature, signature_room);
    struct openssl_key *key = openssl_key_new(algorithm, material);
    bool works =
        key && openssl_key_verifies(key, (struct bytes){message, sizeof message - 1}, signature) &&
        !openssl_key_verifies(key, (struct bytes){message, sizeof message - 2}, signature);
    openssl_key_free(key);
    return works && key_cache_works((struct verify_job){.algorithm = algorithm,
                                                        .key = material,
                                                        .data = {message, sizeof message - 1},
                                                        .signature = signature});
}

static bool digest_works(enum digest digest)
{
    uint8_t found[DIGEST_MAX_SIZE], expected[MAX_VECTOR_SIZE];
    size_t size = digest_compute(digest, (struct bytes){message, 1},
                                 (struct bytes){message + 1, sizeof message - 2}, found);
    return bytes_equal((struct bytes){found, size}, from_hex(digests[digest], expected));
}

struct crypto_support crypto_support_probe(void)
{
    struct crypto_support support = {0};
    for (size_t number = 0; number < COUNT_OF(support.lacks_algorithm); number++) {
        const struct algorithm *algorithm = algorithm_find((uint8_t)number);
        support.lacks_algorithm[number] = algorithm && !algorithm_works(algorithm);
    }
    for (enum digest digest = DIGEST_SHA1; digest < DIGEST_COUNT; digest++)
        support.lacks_digest[digest] = !digest_works(digest);
    return support;
}
