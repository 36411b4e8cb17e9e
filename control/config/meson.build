control_sources += files(
  'config.c',
  'farm.c',
  'flags.c',
  'keys.c',
  'sources.c',
  'values.c',
  'words.c',
  'yaml.c',
)
