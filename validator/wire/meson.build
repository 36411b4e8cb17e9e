validator_sources += files(
  'ds2.c',
  'name.c',
  'query.c',
  'rdata.c',
  'records.c',
  'rrset.c',
  'upstream.c',
  'writer.c',
)
