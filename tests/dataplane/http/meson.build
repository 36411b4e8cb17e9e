unit_sources += files(
  'freshness_test.c',
  'http1_test.c',
  'http2_client.c',
  'http2_floods_test.c',
  'http2_test.c',
  'request_test.c',
)
