control_sources += files(
  'advice.c',
  'explain.c',
  'findings.c',
  'notes.c',
  'phrases.c',
  'records.c',
  'render.c',
  'words.c',
)
