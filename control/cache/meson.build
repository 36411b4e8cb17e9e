control_sources += files(
  'fingerprint.c',
  'flush.c',
  'format.c',
  'load.c',
  'save.c',
  'show.c',
)
