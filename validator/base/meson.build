validator_sources += files(
  'arena.c',
)
