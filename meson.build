project('entente', 'c', version: '1.0.0', license: 'MIT', meson_version: '>=1.0',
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
programs = {
  'entente': executable('entente', cli_main, dependencies: cli, install: true),
  'entente-coordinator': executable('entente-coordinator', coordinator_main,
                                    dependencies: coordinator, install: true),
  'entente-worker': executable('entente-worker', worker_main, dependencies: worker, install: true),
}

subdir('examples')
subdir('deploy')
subdir('tests')
