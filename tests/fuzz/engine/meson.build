# Only the product's code has its coverage and its cost measured.
unmeasured = get_option('fuzz') ? ['-fno-sanitize=fuzzer-no-link'] : []
simulation = static_library(
  'simulation',
  files(
    'clients.c',
    'keys.c',
    'machine.c',
    'meter.c',
    'network.c',
    'program.c',
    'proofs.c',
    'proxy.c',
    'response.c',
    'world.c',
    'zones.c',
  ),
  c_args: unmeasured,
  dependencies: dataplane,
  build_by_default: false,
)
weak_table = static_library('weak-table', 'weak_table.c', dependencies: dataplane, build_by_default: false)

replaced = ['digest_compute', 'digest_sha256', 'verifier_run'] # meter.c
foreach hook : ['cmp1', 'cmp2', 'cmp4', 'cmp8']
  replaced += ['__sanitizer_cov_trace_' + hook, '__sanitizer_cov_trace_const_' + hook]
endforeach
replaced += ['clock_gettime', 'random_fill', 'random_u16', 'time'] # machine.c
replaced += ['key_cache_verifies'] # keys.c
replaced += ['close', 'connect', 'recv', 'recvmmsg', 'send', 'sendmmsg', 'socket'] # network.c
replaced += ['epoll_create1', 'epoll_ctl', 'epoll_wait']
simulated = declare_dependency(
  link_whole: [simulation, weak_table],
  link_args: '-Wl,--wrap=' + ',--wrap='.join(replaced),
  dependencies: dataplane,
)

# Neither works with link-time optimisation, which goes around --wrap.
executable('engine', 'target.c', c_args: unmeasured, dependencies: simulated, link_args: '-fsanitize=fuzzer', build_by_default: get_option('fuzz'))
executable('replay', 'replay.c', dependencies: simulated, build_by_default: false)
