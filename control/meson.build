jansson = dependency('jansson')
control_deps = [dataplane, jansson, dependency('yaml-0.1')]
control_sources = files(
  'backend.c',
  'commands/call.c',
  'commands/flush.c',
  'commands/status.c',
  'commands/table.c',
  'commands/upstream.c',
  'config/config.c',
  'config/farm.c',
  'config/flags.c',
  'config/keys.c',
  'config/sources.c',
  'config/values.c',
  'config/words.c',
  'config/yaml.c',
  'daemon.c',
  'inquiry.c',
  'reload.c',
  'socket/path.c',
  'socket/peer.c',
  'socket/server.c',
  'state/file.c',
  'text_file.c',
  'allocator.c',
)

if get_option('b_sanitize') == 'none'
  allocator = declare_dependency(
    dependencies: dependency('jemalloc'),
    compile_args: '-DSIGWARD_JEMALLOC',
  )
else
  allocator = declare_dependency()
endif
control_deps += allocator

# Each adds to control_sources and control_deps.
subdir('anchors')
subdir('cache')
subdir('explain')
subdir('observe')
subdir('service')
subdir('ctl')

control_lib = static_library('control', control_sources, dependencies: control_deps)
control = declare_dependency(link_with: control_lib, dependencies: control_deps)
