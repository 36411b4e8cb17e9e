unit_sources += files(
  'crypto_queue_test.c',
  'quotas_test.c',
  'signals_test.c',
)
