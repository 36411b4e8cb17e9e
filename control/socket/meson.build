control_sources += files(
  'path.c',
  'peer.c',
  'server.c',
)
