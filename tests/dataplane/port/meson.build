unit_sources += files(
  'driver_test.c',
  'frame_test.c',
  'machine_test.c',
)
