unit_sources += files('load_test.c', 'options_test.c')
