dataplane_sources += files(
  'admit.c',
  'cookie.c',
  'limiter.c',
)
