control_sources += files(
  'anchors.c',
  'bind_file.c',
  'book.c',
  'checks.c',
  'commands.c',
  'load.c',
  'merge.c',
  'record.c',
  'state.c',
  'store.c',
  'tracker.c',
  'xml_file.c',
  'zone_file.c',
)
control_deps += [dependency('ldns'), dependency('expat')]
