control_sources += files(
  'config.c',
  'farm.c',
  'flags.c',
  'keys.c',
  'sources.c',
  'values.c',
  'warnings.c',
  'words.c',
  'yaml.c',
)
