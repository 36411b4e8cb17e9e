unit_sources += files(
  'arithmetic_test.c',
  'backend_test.c',
  'field_probe.c',
  'hot_keys_test.c',
  'memo_test.c',
  'p256_test.c',
  'rsa_test.c',
  'seeded_test.c',
  'signer.c',
  'subjects.c',
  'verifier_test.c',
)
