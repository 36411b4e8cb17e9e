dataplane_sources += files(
  'freshness.c',
  'http.c',
  'http1.c',
  'http1_reader.c',
  'http2.c',
  'http2_streams.c',
  'octets.c',
  'request.c',
  'status.c',
)
dataplane_deps += dependency('libnghttp2')
