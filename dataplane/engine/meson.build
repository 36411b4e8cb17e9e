dataplane_sources += files(
  'engine.c',
)
