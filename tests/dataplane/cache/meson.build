unit_sources += files(
  'keys_test.c',
  'spans_test.c',
  'table_test.c',
  'workload.c',
)
