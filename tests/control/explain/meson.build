unit_sources += files('diagnosis_test.c')
