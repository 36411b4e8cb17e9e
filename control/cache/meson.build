control_sources += files('commands.c')
