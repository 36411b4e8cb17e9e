unit_sources += files(
  'name_test.c',
)
