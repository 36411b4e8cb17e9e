control_sources += files(
  'totals.c',
)
