dataplane_sources += files(
  'admit.c',
  'cookie.c',
  'crypto_queue.c',
  'engine.c',
  'limiter.c',
  'miss.c',
  'pending.c',
  'quotas.c',
  'reply.c',
  'waiters.c',
)
