control_sources += files('supervision.c')
