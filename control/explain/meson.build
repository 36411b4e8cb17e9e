control_sources += files('explain.c', 'words.c')
