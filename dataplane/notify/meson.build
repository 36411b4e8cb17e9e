dataplane_sources += files(
  'notify.c',
  'tsig.c',
)
