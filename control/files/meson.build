control_sources += files(
  'state_file.c',
  'state_lock.c',
  'text_file.c',
)
