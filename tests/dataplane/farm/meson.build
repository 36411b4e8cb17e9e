unit_sources += files(
  'balance_test.c',
)
