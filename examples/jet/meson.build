jet = shared_module('jet', 'aircraft.c', 'propulsion.c', 'aerodynamics.c', 'structures.c',
                    include_directories: include_directories('../../worker/include'),
                    dependencies: compiler.find_library('m'),
                    install: true, install_dir: 'lib/entente')
