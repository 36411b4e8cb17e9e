# What is installed beside the programs.
prefix = get_option('prefix')
confdir = prefix / get_option('sysconfdir') / 'sigward'
docdir = prefix / get_option('datadir') / 'doc/sigward'
libexecdir = prefix / get_option('libexecdir') / 'sigward'
places = {
  'bindir': prefix / get_option('bindir'),
  'confdir': confdir,
  'docdir': docdir,
  'libexecdir': libexecdir,
  'version': meson.project_version(),
  'capabilities': 'CAP_NET_BIND_SERVICE CAP_NET_ADMIN CAP_NET_RAW CAP_IPC_LOCK CAP_SYS_ADMIN CAP_SETPCAP',
}

foreach unit : ['sigward.service', 'sigward-anycast.service']
  configure_file(
    input: 'systemd' / unit + '.in',
    output: unit,
    configuration: places,
    install_dir: get_option('unit_dir'),
  )
endforeach
install_data('systemd/sysusers.conf', rename: 'sigward.conf', install_dir: 'lib/sysusers.d')
meson.add_install_script('install-configuration', confdir, files('sigward.yaml', 'fleet/anycast.env'))
install_data('fleet/sigward-anycast', install_dir: libexecdir, install_mode: 'rwxr-xr-x')

# The program carries its own copy. This one is for bpftool and llvm-objdump.
custom_target(
  'xdp-filter-copy',
  input: filter_object,
  output: 'filter.bpf.o',
  command: ['cp', '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: get_option('libdir') / 'sigward',
)

install_data('../README.md', install_dir: docdir)
install_subdir('../docs', install_dir: docdir)
install_data(
  'sigward.yaml',
  'fleet/bird.conf',
  'fleet/router.conf',
  'monitoring/alerts.yml',
  'monitoring/dashboard.json',
  'systemd/uio.conf',
  'udev/60-sigward-vfio.rules',
  install_dir: docdir / 'examples',
)

# Making these runs sigward, which under a sanitizer may not start without help.
if get_option('b_sanitize') == 'none' and meson.can_run_host_binaries()
  mandir = get_option('mandir') / 'man8'
  completions = get_option('datadir') / 'bash-completion/completions'
  foreach template, place : {
    'sigward.8': ['sigward.8', mandir],
    'sigwardctl.8': ['sigwardctl.8', mandir],
    'sigward.bash': ['sigward', completions],
    'sigwardctl.bash': ['sigwardctl', completions],
  }
    custom_target(
      template,
      input: configure_file(input: 'manual' / template + '.in', output: template + '.in', configuration: places),
      output: place[0],
      command: [find_program('python3'), files('manual/fill.py'), '@INPUT@', sigward, sigwardctl],
      capture: true,
      install: true,
      install_dir: place[1],
    )
  endforeach
endif
