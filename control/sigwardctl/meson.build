sigwardctl_sources = files(
  'capture.c',
  'interrupt.c',
  'live.c',
  'main.c',
  'print.c',
  'request.c',
  '../socket/path.c',
)
