cli_dependencies = [protocol]
cli_sources = run_command('find', meson.current_source_dir(), '-name', '*.c', '!', '-name', 'main.c', check: true).stdout().split()
cli_main = files('main.c')
cli = declare_dependency(
  link_with: static_library('cli', cli_sources, include_directories: root,
                            dependencies: cli_dependencies),
  include_directories: root, dependencies: cli_dependencies)
