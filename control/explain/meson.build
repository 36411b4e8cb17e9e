control_sources += files(
  'chain_json.c',
  'command.c',
  'diagnosis.c',
  'render.c',
  'rrset_json.c',
  'text.c',
)
