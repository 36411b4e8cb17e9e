control_sources += files(
  'commands.c',
  'download.c',
  'edition.c',
  'fetch.c',
  'job.c',
  'key_file.c',
  'policy_sources.c',
  'primary.c',
  'source.c',
  'spec.c',
  'stored_copy.c',
  'transfer.c',
)
control_deps += dependency('libcurl', version: '>= 7.87')
