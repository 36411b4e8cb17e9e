control_sources += files(
  'file.c',
  'lock.c',
)
