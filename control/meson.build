jansson = dependency('jansson')
control_deps = [dataplane, jansson, dependency('yaml-0.1')]
control_sources = files('allocator.c', 'backend.c', 'daemon.c', 'inquiry.c', 'reload.c', 'text_file.c')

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
subdir('check')
subdir('commands')
subdir('config')
subdir('explain')
subdir('observe')
subdir('service')
subdir('socket')
subdir('state')
subdir('ctl')

control_lib = static_library('control', control_sources, dependencies: control_deps)
control = declare_dependency(link_with: control_lib, dependencies: control_deps)
