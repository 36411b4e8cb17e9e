dataplane_sources += files(
  'egress.c',
  'encode.c',
)
