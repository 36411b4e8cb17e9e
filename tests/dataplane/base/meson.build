unit_sources += files(
  'loop_test.c',
  'siphash_test.c',
)
