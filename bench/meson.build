executable('generator', 'generator.c', dependencies: dataplane)
