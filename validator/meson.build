# Compiled once for each kind of lanes. Only this library may hold AVX-512 instructions, since
# nothing in it runs before the CPU has been asked.
lanes_sources = files('crypto/arithmetic/p256.c', 'crypto/arithmetic/rsa.c')
ifma_args = ['-DLANES_IFMA', '-mavx512f', '-mavx512ifma', '-fno-lto']
vector_libs = []
if host_machine.cpu_family() == 'x86_64'
  vector_libs += static_library(
    'lanes-ifma',
    lanes_sources,
    c_args: ifma_args,
    include_directories: root,
  )
endif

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
