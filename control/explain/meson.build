control_sources += files('explain.c')
