dataplane_sources += files(
  'acl.c',
  'plan.c',
  'subnet.c',
)
