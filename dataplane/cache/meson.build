dataplane_sources += files(
  'caches.c',
  'entry.c',
  'failures.c',
  'flush.c',
  'key_history.c',
  'outdated.c',
  'reclaim.c',
  'spans.c',
  'table.c',
)
