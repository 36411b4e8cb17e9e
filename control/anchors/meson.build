control_sources += files('anchors.c', 'load.c')
control_deps += [dependency('ldns')]
