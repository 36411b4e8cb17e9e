dataplane_sources += files(
  'caches.c',
  'entry.c',
  'failures.c',
  'flush.c',
  'reclaim.c',
  'spans.c',
  'table.c',
)
