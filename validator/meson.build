# Compiled once for each kind of lanes. Only this library may hold AVX-512 instructions, since
# nothing in it runs before the CPU has been asked.
lanes_sources = files('crypto/lanes/p256.c', 'crypto/lanes/rsa.c')
ifma_args = ['-DLANES_IFMA', '-mavx512f', '-mavx512ifma', '-fno-lto']
vector_libs = []
if host_machine.cpu_family() == 'x86_64'
  vector_libs += static_library(
    'lanes-ifma',
    lanes_sources,
    c_args: ifma_args,
    include_directories: root,
  )
endif

# No DPDK here: a file that includes it does not compile.
validator_lib = static_library(
  'validator',
  files(
    'arena.c',
    'chain/aliases.c',
    'chain/answer.c',
    'chain/compose.c',
    'chain/entry.c',
    'chain/evidence.c',
    'chain/link.c',
    'chain/policy.c',
    'chain/sentinel.c',
    'chain/signature.c',
    'chain/trust.c',
    'chain/walk.c',
    'crypto/algorithm.c',
    'crypto/backend.c',
    'crypto/digest.c',
    'crypto/key_cache.c',
    'crypto/lanes/p256.c',
    'crypto/memo.c',
    'crypto/openssl.c',
    'crypto/p256/batch.c',
    'crypto/p256/hot_keys.c',
    'crypto/p256/order.c',
    'crypto/p256/table.c',
    'crypto/rsa/batch.c',
    'crypto/self_test.c',
    'crypto/verifier.c',
    'denial/denial.c',
    'denial/nsec.c',
    'denial/nsec3.c',
    'denial/types.c',
    'reason.c',
    'synthesis.c',
    'validation.c',
    'wire/block.c',
    'wire/ds2.c',
    'wire/message.c',
    'wire/name.c',
    'wire/query.c',
    'wire/rdata.c',
    'wire/records.c',
    'wire/rrset.c',
    'wire/writer.c',
  ),
  include_directories: root,
  link_with: vector_libs,
  dependencies: libcrypto,
)
validator = declare_dependency(
  link_with: validator_lib,
  include_directories: root,
  dependencies: libcrypto,
)
