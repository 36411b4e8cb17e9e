control_sources += files(
  'call.c',
  'dispatch.c',
  'path.c',
  'peer.c',
  'server.c',
)
