dataplane_sources += files(
  'connections.c',
  'listen.c',
  'tcp.c',
  'udp.c',
)
dataplane_deps += dependency('libssl', version: '>= 3.0')
