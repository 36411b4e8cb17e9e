dataplane_sources += files(
  'address.c',
  'loop.c',
  'random.c',
  'stream.c',
)
