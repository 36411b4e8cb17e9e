control_sources += files('privilege.c', 'supervision.c', 'threads.c')
control_deps += dependency('libsystemd')
