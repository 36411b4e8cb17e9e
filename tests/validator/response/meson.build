unit_sources += files(
  'message_test.c',
)
