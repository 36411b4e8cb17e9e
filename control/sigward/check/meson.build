control_sources += files(
  'check.c',
  'network.c',
  'paths.c',
)
