control_sources += files(
  'commands.c',
  'stub.c',
)
