project(
  'sigward',
  'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: [
    'c_std=gnu11',
    'buildtype=debugoptimized',
    'warning_level=2',
    'b_pie=true',
    'b_lto=true', # a cache hit crosses ten files, and gains a quarter
  ],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DSIGWARD_VERSION="@0@"'.format(meson.project_version()),
  '-fstack-protector-strong',
  '-Wformat=2',
  '-Wmissing-prototypes',
  '-Wshadow',
  '-Wstrict-prototypes',
  '-Wno-missing-field-initializers',
  '-Wno-error=deprecated-declarations', # a stable release's update of a library can bring one
  language: 'c',
)
add_project_link_arguments('-Wl,-z,relro,-z,now', language: 'c')

root = include_directories('.')
libcrypto = dependency('libcrypto', version: '>= 3.0')
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')

# Each layer sees only the libraries of its own and of those below it.
subdir('validator')
subdir('dataplane')
subdir('control')

sigward = executable('sigward', sigward_main, dependencies: control, install: true)
sigwardctl = executable('sigwardctl', sigwardctl_sources, dependencies: [dataplane, jansson], install: true)

subdir('deploy')

if get_option('tests')
  subdir('tests')
endif

if get_option('benchmarks')
  subdir('bench')
endif
