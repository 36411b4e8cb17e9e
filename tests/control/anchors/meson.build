unit_sources += files('formats_test.c', 'merge_test.c')
