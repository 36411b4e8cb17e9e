unit_sources += files(
  'message_test.c',
  'name_test.c',
)
