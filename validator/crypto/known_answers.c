#include "validator/crypto/known_answers.h"

#include <openssl/crypto.h>

static const char message[] = "sigward self-test";

/* Signatures of the message, made by OpenSSL: P-256, RSA-1024 and RSA-2048. */
static const struct vector {
    uint8_t algorithm;
    const char *key, *signature;
} vectors[KNOWN_KINDS] = {
    {13,
     "33ef6365a4d70577cf9892dd479cd1f907ac803be57cce05d475d14520b1ac573417ad0aa23b33f34623d195"
     "12899dea29b59895b2e20f9e61f7c15c4e8fa711",
     "bfe67f88caa4f877636872e9c980c73d270688f66d5358e460cd4f30256c0f622c7fd5ff8fd8fb88fc9cfb88"
     "079dd66886e6fb1d16b0abb20fec44ce2aa24b2c"},
    {8,
     "03010001a2074737be2d3a55fb165bcc641d8f8f6d44497184d30b13674ce593450615fb4bc913484bf308e1"
     "7f01753026f38522b395737898fc50f790769482b0dbe44b0dfaf082d22004baa2b76c27c4da061d04755d91"
     "41fc9a56a782017a29d9172fc2a5d017560b9f46de8d7b4e5b6efcd00a14f59e938a98f4752005aae73f052b",
     "5040aa80eebbf7e55bb6b65650c6ddff59b9f41d07bed3037c778c4823941f27b5b9dca829a29d9bc5634b59"
     "1feacfafed52cd2be431e844ec359bb636df33cb1276bfae7e3f2c4f1d8e8d03855de9cbb3b879680c84d70d"
     "04d115af2f82b88f245e14c995253ebee839a722d29155d824d12711aaddc63c0a3c8e042a208e97"},
    {8,
     "03010001e79b127ff7ad3b543e4253cadda0d480c30a4dafb73d042faa55740be249e07e9b405e3fab70838c"
     "b0b4e9d7291d5c770328ab771909d3ad70ce257645e857b6d3749bfc1ae577d9d12f33312b848382dee84c66"
     "aa1e5c0376855a8d2709d2fe10001acec8501bff5a21b4d43c4870f463b2f03bc2e2800ca879966df8f30b12"
     "ed4ccb730cb2ee56c6b0514608962acb6c841b1cf0fea30c8db971082a7a9672aba8c15d7550c67ed57454df"
     "57288f343da8b06a7c04505740c534a6e450b06ae14de419375ee4eb9798cbff18d3d0f1fe409a62934d0490"
     "7751fdcdf371ed78ee74bab0b7fa3832e6cfb83f8bf05dac6a55ede814b379e79fff5854ed02e4c9",
     "6c7f3fa8e5f04a38107b75d35d160133ff276e339315ccbe23cea466fb28b3c9278848f59c8bb72d9fb14323"
     "2206ecb64cbce9d803e9d6e7aeed37288c9ce7051812fce41ad28227acaa64f1ae55bd1ddde561ad9cdf7ad8"
     "876031c844a6632a75e878b978dc9192f1e28d7e206827f807ef6b99fe8cfeffa3d903d2706555c7f5cc5930"
     "ae5a010c235f61ce3be0266513500a40fc1f217bdc95e6d3c8bc5168270a8570beddb156496d82e72ad969cc"
     "21e89b96986a49d04e58ce3d8a62b2d4d7ed73e7389726583bc0902524449f0106cb3536d5722e348e0ebabf"
     "e96b608db3ece90de2b4f5c51ef9fb7f886516452f49fcc8a62bc7b04e37ca6ea1be622e"},
};

void known_answer_load(struct known_answer *answer, enum known_kind kind)
{
    const struct vector *vector = &vectors[kind];
    struct verify_job *job = &answer->job;
    *job = (struct verify_job){
        .algorithm = algorithm_find(vector->algorithm),
        .key.data = answer->key,
        .data = {(const uint8_t *)message, sizeof message - 1},
        .signature.data = answer->signature,
        .valid = true,
    };
    OPENSSL_hexstr2buf_ex(answer->key, sizeof answer->key, &job->key.size, vector->key, 0);
    OPENSSL_hexstr2buf_ex(answer->signature, sizeof answer->signature, &job->signature.size,
                          vector->signature, 0);
}
