unit_sources += files(
  'denial_test.c',
)
