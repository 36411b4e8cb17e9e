jansson = dependency('jansson')
control_deps = [dataplane, jansson, dependency('ldns'), dependency('yaml-0.1')]
control_lib = static_library(
  'control',
  files(
    'anchors/load.c',
    'backend.c',
    'config/config.c',
    'config/flags.c',
    'config/keys.c',
    'config/sources.c',
    'config/values.c',
    'config/yaml.c',
    'text_file.c',
  ),
  dependencies: control_deps,
)
control = declare_dependency(link_with: control_lib, dependencies: control_deps)

allocator = []
if get_option('b_sanitize') == 'none'
  allocator = declare_dependency(
    dependencies: dependency('jemalloc'),
    compile_args: '-DSIGWARD_JEMALLOC',
  )
endif

sigward_sources = files(
  'allocator.c',
  'sigward.c',
  'socket/commands.c',
  'socket/path.c',
  'socket/server.c',
)
sigwardctl_sources = files('sigwardctl.c', 'socket/path.c')
