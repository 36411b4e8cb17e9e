unit_sources += files('load_test.c')
