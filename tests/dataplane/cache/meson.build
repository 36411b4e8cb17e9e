unit_sources += files(
  'flush_test.c',
  'keys_test.c',
  'spans_test.c',
  'table_test.c',
  'variant_test.c',
  'workload.c',
)
