unit_sources += files(
  'acl_test.c',
  'cookie_test.c',
  'crypto_queue_test.c',
  'limiter_test.c',
  'reply_test.c',
  'shares_test.c',
)
