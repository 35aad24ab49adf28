project('entente', 'c', version: '1.0.0', license: 'MIT', meson_version: '>=1.0',
        default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'])

compiler = meson.get_compiler('c')
# Fused multiply-add would make results differ between machines.
add_project_arguments('-D_GNU_SOURCE', '-ffp-contract=off', '-Wshadow', '-Wstrict-prototypes',
                      '-Wmissing-prototypes', '-Wvla',
                      '-DENTENTE_VERSION="@0@"'.format(meson.project_version()), language: 'c')
root = include_directories('.')

subdir('common')
subdir('protocol')
subdir('coordinator')
subdir('worker')
subdir('cli')

executable('entente-coordinator', coordinator_main, dependencies: coordinator, install: true)
executable('entente-worker', worker_main, dependencies: worker, install: true)
executable('entente', cli_main, dependencies: cli, install: true)

subdir('examples')
subdir('tests')
