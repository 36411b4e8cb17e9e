dataplane_sources += files(
  'cpus.c',
  'error.c',
  'kernel_files.c',
)
