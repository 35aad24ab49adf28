protocol_dependencies = [common, dependency('libzmq'), dependency('libsodium')]
protocol_sources = run_command('find', meson.current_source_dir(), '-name', '*.c', '!', '-name', 'main.c', check: true).stdout().split()

protocol = declare_dependency(
  link_with: static_library('protocol', protocol_sources, include_directories: root,
                            dependencies: protocol_dependencies),
  include_directories: root, dependencies: protocol_dependencies)

install_subdir('schemas', install_dir: get_option('datadir') / 'entente/schemas/protocol',
               strip_directory: true)
