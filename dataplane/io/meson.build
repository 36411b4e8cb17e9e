dataplane_sources += files(
  'connections.c',
  'listen.c',
  'tcp.c',
  'udp.c',
)
