unit_sources += files(
  'acl_test.c',
)
