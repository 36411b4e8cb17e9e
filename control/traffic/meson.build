control_sources += files(
  'capture.c',
  'dnstap.c',
  'dnstap_format.c',
  'failure_log.c',
  'heavy_hitters.c',
  'mirror_writer.c',
  'monitor.c',
  'pcapng.c',
  'top.c',
)
control_sources += custom_target(
  'dnstap-schema',
  input: 'dnstap.proto',
  output: ['dnstap.pb-c.c', 'dnstap.pb-c.h'],
  command: [find_program('protoc-c'), '--proto_path=@CURRENT_SOURCE_DIR@', '--c_out=@OUTDIR@', '@INPUT@'],
)
control_deps += [
  dependency('ldns'),
  dependency('libfstrm'),
  dependency('libprotobuf-c'),
]
