control_sources += files(
  'totals.c',
  'workers.c',
)
