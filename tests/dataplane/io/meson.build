unit_sources += files(
  'budget_test.c',
  'holders_test.c',
  'tickets_test.c',
)
