control_sources += files(
  'file.c',
)
