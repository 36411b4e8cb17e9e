support_lib = static_library(
  'support',
  files('support/driver.c', 'support/example.c', 'support/messages.c'),
  c_args: '-DVECTORS="@0@"'.format(meson.current_source_dir() / 'validator/vectors'),
  dependencies: control,
)
support = declare_dependency(link_with: support_lib, dependencies: control)

# The lanes' portable twins, and a way into the field arithmetic of each kind of lanes.
field_probe = files('validator/crypto/field_probe.c')
lanes_test_libs = []
foreach kind : ['PORTABLE', 'PORTABLE_32']
  lanes_test_libs += static_library(
    'lanes-' + kind.to_lower(),
    lanes_sources + field_probe,
    c_args: ['-DLANES_' + kind, '-Wno-psabi', '-fno-lto'],
    include_directories: root,
  )
endforeach
foreach kind, args : vector_args
  lanes_test_libs += static_library(
    'field-probe-' + kind,
    field_probe,
    c_args: args,
    include_directories: root,
  )
endforeach
lanes_tests = declare_dependency(link_with: lanes_test_libs)

unit_sources = []
# Each adds to unit_sources.
foreach folder : [
  'control/anchors',
  'control/cache',
  'control/config',
  'control/explain',
  'control/import',
  'control/json',
  'control/rewrite',
  'control/rewrite/lists',
  'control/tls',
  'control/traffic',
  'dataplane/admit',
  'dataplane/base',
  'dataplane/cache',
  'dataplane/farm',
  'dataplane/http',
  'dataplane/io',
  'dataplane/miss',
  'dataplane/observe',
  'dataplane/port',
  'dataplane/reply',
  'dataplane/rewrite',
  'dataplane/rules',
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

# It has a build of its own, under ThreadSanitizer, so it takes only the files that it needs.
executable(
  'cache-stress',
  files(
    'dataplane/cache/stress_main.c',
    'dataplane/cache/workload.c',
    '../dataplane/base/random.c',
    '../dataplane/cache/reclaim.c',
    '../dataplane/cache/table.c',
    '../dataplane/cache/walk.c',
    '../validator/wire/name.c',
  ),
  include_directories: root,
  dependencies: [libcrypto, dpdk, dependency('threads')],
)

subdir('fuzz')
