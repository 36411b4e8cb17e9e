validator_sources += files(
  'aliases.c',
  'answer.c',
  'compose.c',
  'entry.c',
  'evidence.c',
  'link.c',
  'policy.c',
  'sentinel.c',
  'signature.c',
  'trust.c',
  'walk.c',
)
