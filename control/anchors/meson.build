control_sources += files(
  'anchor_set.c',
  'anchors.c',
  'commands.c',
  'merge.c',
  'revalidator.c',
  'state.c',
  'store.c',
  'tracker.c',
)
