validator_sources += files(
  'block.c',
  'ds2.c',
  'message.c',
  'name.c',
  'query.c',
  'rdata.c',
  'records.c',
  'rrset.c',
  'upstream.c',
  'writer.c',
)
