executable('seeds', 'seeds.c', dependencies: support)
foreach target : run_command('targets', check: true).stdout().split()
  executable(target, target + '.c', dependencies: support, link_args: '-fsanitize=fuzzer', build_by_default: get_option('fuzz'))
endforeach
subdir('engine')
