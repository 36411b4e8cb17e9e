dataplane_sources += files(
  'answer.c',
  'caches.c',
  'claims.c',
  'create.c',
  'failures.c',
  'flush.c',
  'key_history.c',
  'outdated.c',
  'reclaim.c',
  'spans.c',
  'table.c',
  'variant.c',
)
