dataplane_sources += files(
  'acl.c',
  'admit.c',
  'cookie.c',
  'crypto_queue.c',
  'engine.c',
  'limiter.c',
  'miss.c',
  'pending.c',
  'reply.c',
  'shares.c',
  'waiters.c',
)
