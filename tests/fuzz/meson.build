executable('seeds', 'seeds.c', dependencies: support)
foreach target : ['frame', 'query', 'response', 'validator', 'anchor_file', 'anchor_state', 'yaml', 'command']
  executable(target, target + '.c', dependencies: support, link_args: '-fsanitize=fuzzer', build_by_default: get_option('fuzz'))
endforeach
subdir('engine')
