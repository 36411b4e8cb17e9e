dataplane_sources += files(
  'connection.c',
  'connections.c',
  'framed_transport.c',
  'handshakes.c',
  'holders.c',
  'https_transport.c',
  'listen.c',
  'places.c',
  'proxied.c',
  'tcp.c',
  'tickets.c',
  'tls.c',
  'udp.c',
)
dataplane_deps += dependency('libssl', version: '>= 3.0')
