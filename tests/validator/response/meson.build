unit_sources += files(
  'message_test.c',
  'options_test.c',
)
