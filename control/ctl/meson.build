sigwardctl_sources = files('main.c', 'print.c', 'request.c', '../socket/path.c')
