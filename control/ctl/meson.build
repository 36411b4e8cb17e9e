sigwardctl_sources = files('main.c', '../socket/path.c')
