unit_sources += files(
  'key_file_test.c',
  'spec_test.c',
)
