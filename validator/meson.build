# Compiled once for each kind of lanes. Only these libraries may hold AVX or ADX instructions, since
# nothing in them runs before the CPU has been asked.
lanes_sources = files('crypto/arithmetic/p256.c', 'crypto/arithmetic/rsa.c')
one_lane_sources = files('crypto/arithmetic/p256.c', 'crypto/arithmetic/rsa_64.c')
vector_args = {}
if host_machine.cpu_family() == 'x86_64'
  vector_args = {
    'ifma': ['-DLANES_IFMA', '-mavx512f', '-mavx512ifma', '-fno-lto'],
    'avx512f': ['-DLANES_AVX512F', '-mavx512f', '-fno-lto'],
    'avx2': ['-DLANES_AVX2', '-mavx2', '-fno-lto'],
    'adx': ['-DLANES_ADX', '-madx', '-mbmi2', '-fno-lto'],
  }
endif
vector_libs = []
foreach kind, args : vector_args
  vector_libs += static_library(
    'lanes-' + kind,
    kind == 'adx' ? one_lane_sources : lanes_sources,
    c_args: args,
    include_directories: root,
  )
endforeach

validator_sources = files('synthesis.c', 'validation.c')
foreach folder : ['base', 'chain', 'crypto', 'denial', 'response', 'verdict', 'wire']
  subdir(folder)
endforeach

# No DPDK here: a file that includes it does not compile.
validator_lib = static_library(
  'validator',
  validator_sources,
  include_directories: root,
  link_with: vector_libs,
  dependencies: libcrypto,
)
validator = declare_dependency(
  link_with: validator_lib,
  include_directories: root,
  dependencies: libcrypto,
)
