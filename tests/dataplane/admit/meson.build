unit_sources += files(
  'cookie_test.c',
  'limiter_test.c',
)
