jansson = dependency('jansson')
control_deps = [dataplane, jansson]
control_sources = []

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
subdir('config')
subdir('decision')
subdir('explain')
subdir('farm')
subdir('files')
subdir('import')
subdir('json')
subdir('metrics')
subdir('process')
subdir('rewrite')
subdir('rewrite/lists')
subdir('sigward')
subdir('sigwardctl')
subdir('socket')
subdir('tls')
subdir('traffic')
subdir('workers')

control_lib = static_library('control', control_sources, dependencies: control_deps)
control = declare_dependency(link_with: control_lib, dependencies: control_deps)
