control_sources += files(
  'allocator.c',
  'backend.c',
  'privilege.c',
  'supervision.c',
  'threads.c',
)
control_deps += dependency('libsystemd')
