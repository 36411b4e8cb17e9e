unit_sources += files('observe_test.c')
