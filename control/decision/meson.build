control_sources += files('command.c', 'decision.c')
