unit_sources += files('to_json_test.c')
