dataplane_sources += files(
  'device.c',
  'eal.c',
  'frame.c',
  'hops.c',
  'inbox.c',
  'kernel.c',
  'lane.c',
  'owned.c',
  'port.c',
  'tap.c',
  'uplink.c',
  'xdp.c',
)
