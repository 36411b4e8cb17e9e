control_sources += files()
