unit_sources += files('ds2_test.c')
