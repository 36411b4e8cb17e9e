dataplane_sources += files(
  'listen.c',
  'tcp.c',
  'udp.c',
)
