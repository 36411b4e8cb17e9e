unit_sources += files(
  'acl_test.c',
  'subnet_test.c',
)
