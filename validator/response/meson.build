validator_sources += files(
  'block.c',
  'message.c',
  'options.c',
)
