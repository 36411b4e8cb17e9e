validator_sources += files(
  'aliases.c',
  'answer.c',
  'compose.c',
  'delegation.c',
  'entry_keys.c',
  'evidence.c',
  'lookahead.c',
  'sentinel.c',
  'signature.c',
  'trust_link.c',
  'trust_policy.c',
  'walk.c',
)
