validator_sources += files(
  'reason.c',
)
