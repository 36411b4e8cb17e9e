filter_object = custom_target(
  'xdp-filter',
  input: 'port/xdp_filter.bpf.c',
  output: 'filter.bpf.o',
  depend_files: 'port/xdp_filter.h',
  command: [
    find_program('clang'), '-target', 'bpf', '-O2', '-g', '-Wall', '-Werror',
    '-I', meson.project_source_root(),
    '-idirafter', '/usr/include' / run_command(cc.cmd_array(), '-dumpmachine', check: true).stdout().strip().replace('-pc-', '-'),
    '-fdebug-prefix-map=' + meson.project_source_root() + '=.',
    '-c', '@INPUT@', '-o', '@OUTPUT@',
  ],
)
filter_header = custom_target(
  'xdp-filter-bytes',
  input: filter_object,
  output: 'filter_bytes.inc',
  command: ['sh', '-c', 'od -An -v -tu1 "$0" | sed -E "s/[0-9]+/&,/g"', '@INPUT@'],
  capture: true,
)

dataplane_deps = [
  validator,
  dpdk,
  dependency('libbpf'),
  dependency('libmnl'),
  dependency('threads'),
  cc.find_library('m'),
]
dataplane_sources = files('dataplane.c', 'worker.c')
# Each adds to dataplane_sources and dataplane_deps.
foreach folder : [
  'admit',
  'base',
  'cache',
  'client',
  'engine',
  'farm',
  'http',
  'io',
  'miss',
  'notify',
  'observe',
  'port',
  'reply',
  'rewrite',
  'rules',
  'settings',
  'setup',
]
  subdir(folder)
endforeach

dataplane_lib = static_library(
  'dataplane',
  filter_header,
  dataplane_sources,
  dependencies: dataplane_deps,
)
dataplane = declare_dependency(link_with: dataplane_lib, dependencies: dataplane_deps)
