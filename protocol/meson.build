protocol_dependencies = [common, dependency('libzmq'), dependency('libsodium')]
protocol_sources = files(
  'caller.c',
  'codec_read.c',
  'codec_write.c',
  'dialer.c',
  'listener.c',
  'message.c',
  'peers.c',
  'task.c',
  'task_fields.c',
  'transport/channel.c',
  'transport/dealer.c',
  'transport/endpoint.c',
  'transport/keyring.c',
  'transport/keys.c',
  'transport/router.c',
)

protocol = declare_dependency(
  link_with: static_library('protocol', protocol_sources, include_directories: root,
                            dependencies: protocol_dependencies),
  include_directories: root, dependencies: protocol_dependencies)

install_subdir('schemas', install_dir: get_option('datadir') / 'entente/schemas/protocol',
               strip_directory: true)
