dataplane_sources += files('figures.c', 'observer.c', 'ring.c', 'sampler.c')
