control_sources += files(
  'card.c',
  'check.c',
  'network.c',
  'paths.c',
)
