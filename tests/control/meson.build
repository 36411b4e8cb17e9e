unit_sources += files('config_test.c')
