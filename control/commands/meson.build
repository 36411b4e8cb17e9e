control_sources += files(
  'call.c',
  'flush.c',
  'status.c',
  'table.c',
  'upstream.c',
)
