support_lib = static_library(
  'support',
  files('support/driver.c', 'support/example.c', 'support/messages.c'),
  c_args: '-DVECTORS="@0@"'.format(meson.current_source_dir() / 'validator/vectors'),
  dependencies: control,
)
support = declare_dependency(link_with: support_lib, dependencies: control)

# The lanes' portable twin, and a way into the field arithmetic of each kind of lanes.
field_probe = files('validator/crypto/field_probe.c')
lanes_test_libs = [
  static_library(
    'lanes-portable',
    lanes_sources + field_probe,
    c_args: ['-DLANES_PORTABLE', '-Wno-psabi', '-fno-lto'],
    include_directories: root,
  ),
]
if host_machine.cpu_family() == 'x86_64'
  lanes_test_libs += static_library(
    'field-probe-ifma',
    field_probe,
    c_args: ifma_args,
    include_directories: root,
  )
endif
lanes_tests = declare_dependency(link_with: lanes_test_libs)

unit_sources = []
# Each adds to unit_sources.
foreach folder : [
  'control/anchors',
  'control/cache',
  'control/config',
  'control/explain',
  'control/json',
  'control/traffic',
  'dataplane/admit',
  'dataplane/base',
  'dataplane/cache',
  'dataplane/farm',
  'dataplane/miss',
  'dataplane/observe',
  'dataplane/port',
  'dataplane/reply',
  'dataplane/settings',
  'validator/chain',
  'validator/crypto',
  'validator/denial',
  'validator/ds2',
  'validator/response',
  'validator/wire',
]
  subdir(folder)
endforeach
if get_option('b_sanitize') == 'none'
  unit_sources += files('dataplane/engine/engine_test.c') # it reads jemalloc's counters
endif

test(
  'unit',
  executable(
    'unit',
    unit_sources,
    dependencies: [support, lanes_tests, allocator, dependency('criterion')],
  ),
  timeout: 600,
)

executable(
  'cache-stress',
  files('dataplane/cache/stress_main.c', 'dataplane/cache/workload.c'),
  dependencies: dataplane,
)

subdir('fuzz')
