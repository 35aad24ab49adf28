criterion = dependency('criterion')
support = static_library('support',
  run_command('find', meson.current_source_dir() / 'support', '-name', '*.c', check: true).stdout().split(),
  dependencies: [criterion, coordinator, worker],
  c_args: ['-DSOURCE_DIRECTORY="@0@"'.format(meson.project_source_root()),
           '-DBUILD_DIRECTORY="@0@"'.format(meson.project_build_root())])
foreach kind : ['unit', 'system']
  foreach path : run_command('find', meson.current_source_dir() / kind, '-name', 'test_*.c', check: true).stdout().split()
    name = kind + '_' + import('fs').stem(path).substring(5)
    test(name, executable(name, path, link_with: support, dependencies: [criterion, coordinator, worker, cli]),
         suite: kind, timeout: 300)
  endforeach
endforeach
