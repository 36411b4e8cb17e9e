control_sources += files(
  'anchors.c',
  'config.c',
  'farm.c',
  'flags.c',
  'keys.c',
  'options.c',
  'sources.c',
  'values.c',
  'warnings.c',
  'yaml.c',
)
control_deps += dependency('yaml-0.1')
subdir('anchor_file')
