dataplane_sources += files(
  'balance.c',
  'bypass.c',
  'farm.c',
  'feed.c',
  'health.c',
  'plan.c',
  'resolver.c',
  'tcp.c',
  'udp.c',
)
