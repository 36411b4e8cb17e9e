unit_sources += files(
  'arithmetic_test.c',
  'backend_test.c',
  'field_probe.c',
  'field_test.c',
  'hot_keys_test.c',
  'direct_test.c',
  'memo_test.c',
  'p256_test.c',
  'rsa_test.c',
  'seeded_test.c',
  'signer.c',
  'subjects.c',
  'support_test.c',
  'table_store_test.c',
  'tuning_test.c',
  'verifier_test.c',
)

shared_module(
  'partial_provider',
  'partial_provider.c',
  name_prefix: '',
  dependencies: libcrypto,
)
