control_sources += files(
  'to_json.c',
  'to_text.c',
)
control_deps += dependency('ldns')
