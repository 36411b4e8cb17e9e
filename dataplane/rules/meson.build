dataplane_sources += files(
  'ancestors.c',
  'layer.c',
  'record_set.c',
  'record_store.c',
  'region.c',
  'rule_builder.c',
  'rule_file.c',
  'rule_hash.c',
  'rule_table.c',
  'settle.c',
)
