control_sources += files(
  'anchors.c',
  'config.c',
  'encrypted.c',
  'farm.c',
  'flags.c',
  'groups.c',
  'foreign.c',
  'key.c',
  'keys.c',
  'load.c',
  'options.c',
  'reload_record.c',
  'sources.c',
  'suggest.c',
  'suspects.c',
  'values.c',
  'warnings.c',
  'yaml.c',
  'yaml_error.c',
)
control_deps += dependency('yaml-0.1')
subdir('anchor_file')
