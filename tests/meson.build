support_lib = static_library(
  'support',
  files('support/driver.c', 'support/example.c', 'support/messages.c'),
  c_args: '-DVECTORS="@0@"'.format(meson.current_source_dir() / 'validator/vectors'),
  dependencies: control,
)
support = declare_dependency(link_with: support_lib, dependencies: control)

unit_sources = files(
  'control/config_test.c',
  'dataplane/base/loop_test.c',
  'dataplane/base/siphash_test.c',
  'dataplane/cache/spans_test.c',
  'dataplane/cache/table_test.c',
  'dataplane/cache/workload.c',
  'dataplane/port/frame_test.c',
  'dataplane/query/acl_test.c',
  'dataplane/query/crypto_queue_test.c',
  'validator/chain/examples_test.c',
  'validator/chain/forgery_test.c',
  'validator/crypto/verifier_test.c',
  'validator/denial/denial_test.c',
  'validator/wire/message_test.c',
  'validator/wire/name_test.c',
)
if get_option('b_sanitize') == 'none'
  unit_sources += files('dataplane/query/engine_test.c') # it reads jemalloc's counters
endif

test(
  'unit',
  executable('unit', unit_sources, dependencies: [support, allocator, dependency('criterion')]),
  timeout: 600,
)

executable(
  'cache-stress',
  files('dataplane/cache/stress_main.c', 'dataplane/cache/workload.c'),
  dependencies: dataplane,
)

subdir('fuzz')
