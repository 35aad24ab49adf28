project('entente', 'c', version: '1.1.0', license: 'MIT', meson_version: '>=1.0',
        default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'])

compiler = meson.get_compiler('c')
# Fused multiply-add would make results differ between machines.
add_project_arguments('-D_GNU_SOURCE', '-ffp-contract=off', '-Wshadow', '-Wstrict-prototypes',
                      '-Wmissing-prototypes', '-Wvla',
                      '-DENTENTE_VERSION="@0@"'.format(meson.project_version()), language: 'c')
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif
root = include_directories('.')
fs = import('fs')

# The wheel has a prefix of its own, inside the Python package.
if get_option('wheel')
  python = import('python').find_installation(pure: false)
  package = python.get_install_dir() / 'entente'
  program_folder = package / 'bin'
  model_folder = package / 'lib/entente'
  shared = package / 'share/entente'
else
  program_folder = get_option('bindir')
  model_folder = 'lib/entente'
  shared = get_option('datadir') / 'entente'
endif

subdir('common')
subdir('protocol')
subdir('coordinator')
subdir('worker')
subdir('cli')

if get_option('fuzz')
  subdir('tests/fuzz')
  subdir_done()
endif

# Here rather than in their own folders, so that they are built side by side and find each other.
programs = {}
foreach name, parts : {'entente': [cli_main, cli],
                       'entente-coordinator': [coordinator_main, coordinator],
                       'entente-worker': [worker_main, worker]}
  programs += {name: executable(name, parts[0], dependencies: parts[1], install: true,
                                install_dir: program_folder)}
endforeach

subdir('examples')
subdir(get_option('wheel') ? 'python' : 'deploy')
subdir('tests')
