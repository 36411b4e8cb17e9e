unit_sources += files(
  'frame_test.c',
)
