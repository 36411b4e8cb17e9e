unit_sources += files(
  'spans_test.c',
  'table_test.c',
  'workload.c',
)
