control_sources += files(
  'apply.c',
  'commands.c',
  'daemon.c',
)
sigward_main = files('main.c')
subdir('check')
