sigwardctl_sources = files(
  'capture.c',
  'help.c',
  'interrupt.c',
  'live.c',
  'main.c',
  'print.c',
  'request.c',
  '../socket/path.c',
)
sigwardctl_sources += custom_target(
  'command-rows',
  output: 'command_rows.h',
  depfile: 'command_rows.d',
  command: [find_program('python3'), files('list_commands.py'), meson.current_source_dir() / '..', '@OUTPUT@', '@DEPFILE@'],
)
