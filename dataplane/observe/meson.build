observe_sources = files('observer.c')
