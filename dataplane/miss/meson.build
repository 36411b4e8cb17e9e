dataplane_sources += files(
  'crypto_queue.c',
  'early.c',
  'link_refresh.c',
  'miss.c',
  'pending.c',
  'prefetch.c',
  'quotas.c',
  'sharing.c',
  'store.c',
  'task.c',
  'waiters.c',
)
