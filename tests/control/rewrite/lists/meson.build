unit_sources += files('csv_test.c', 'lists_test.c', 'reader_test.c', 'reading.c', 'zone_test.c')
