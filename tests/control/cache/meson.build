unit_sources += files('fingerprint_test.c', 'format_test.c')
configure_file(
  output: 'sample.h',
  configuration: {'SAMPLE': '"@0@"'.format(meson.current_source_dir() / 'version-1.snapshot')},
)
