dataplane_sources += files(
  'engine.c',
  'rewriting.c',
)
