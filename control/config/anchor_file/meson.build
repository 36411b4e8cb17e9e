control_sources += files(
  'bind_file.c',
  'record.c',
  'xml_file.c',
  'zone_file.c',
)
control_deps += [dependency('ldns'), dependency('expat')]
