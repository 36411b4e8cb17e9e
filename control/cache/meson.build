control_sources += files(
  'commands.c',
  'fingerprint.c',
  'flush.c',
  'format.c',
  'load.c',
  'save.c',
  'show.c',
)
