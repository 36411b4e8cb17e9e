unit_sources += files('heavy_hitters_test.c')
