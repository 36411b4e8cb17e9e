unit_sources += files(
  'examples_test.c',
  'forgery_test.c',
)
