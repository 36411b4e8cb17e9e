control_sources += files(
  'exposition.c',
  'health.c',
  'server.c',
)
control_deps += dependency('libmicrohttpd')
