dataplane_sources += files(
  'actions.c',
  'dns64.c',
  'draft.c',
  'match.c',
  'progress.c',
  'rewriter.c',
  'translate.c',
  'unpacked.c',
)
