dataplane_sources += files(
  'crypto_queue.c',
  'miss.c',
  'pending.c',
  'prefetch.c',
  'quotas.c',
  'store.c',
  'task.c',
  'waiters.c',
)
