unit_sources += files(
  'cookie_test.c',
  'crypto_queue_test.c',
  'limiter_test.c',
  'quotas_test.c',
  'reply_test.c',
)
