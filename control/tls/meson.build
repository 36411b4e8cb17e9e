control_sources += files(
  'certificate.c',
  'ticket_file.c',
)
