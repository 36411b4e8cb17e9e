dataplane_sources += files(
  'address.c',
  'error.c',
  'loop.c',
  'random.c',
  'stream.c',
)
