dataplane_sources += files(
  'address.c',
  'loop.c',
  'prefix_table.c',
  'random.c',
  'stream.c',
)
