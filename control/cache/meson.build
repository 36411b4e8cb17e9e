control_sources += files(
  'commands.c',
  'fingerprint.c',
  'format.c',
  'load.c',
  'save.c',
  'show.c',
)
