control_sources += files(
  'anchors.c',
  'config.c',
  'encrypted.c',
  'farm.c',
  'flags.c',
  'groups.c',
  'key.c',
  'keys.c',
  'load.c',
  'options.c',
  'sources.c',
  'suspects.c',
  'values.c',
  'warnings.c',
  'yaml.c',
)
control_deps += dependency('yaml-0.1')
subdir('anchor_file')
