validator_sources += files(
  'denial.c',
  'nsec.c',
  'nsec3.c',
  'types.c',
)
