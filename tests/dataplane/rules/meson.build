unit_sources += files('model_test.c', 'rule_builder_test.c', 'rule_file_test.c', 'rule_text.c')
configure_file(
  output: 'sample.h',
  configuration: {'SAMPLE': '"@0@"'.format(meson.project_source_root() / 'tests/fuzz/samples/rule_file/version-1')},
)
