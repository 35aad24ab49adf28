criterion = dependency('criterion', required: get_option('tests'))
if not criterion.found()
  subdir_done()
endif

support_sources = [
  'support/access.c',
  'support/cluster.c',
  'support/direct.c',
  'support/files.c',
  'support/lookup.c',
  'support/process.c',
  'support/puppet.c',
  'support/rig.c',
]
unit_tests = [
  'unit/basics/test_record.c',
  'unit/cli/test_options.c',
  'unit/cli/test_terminal.c',
  'unit/files/test_discipline.c',
  'unit/files/test_document.c',
  'unit/files/test_json.c',
  'unit/files/test_number.c',
  'unit/files/test_schemas.c',
  'unit/files/test_study.c',
  'unit/files/test_units.c',
  'unit/formula/test_formula_derivatives.c',
  'unit/formula/test_formula_syntax.c',
  'unit/formula/test_formula_units.c',
  'unit/method/test_cascade.c',
  'unit/model/test_cache.c',
  'unit/model/test_differences.c',
  'unit/model/test_model.c',
  'unit/model/test_program_text.c',
  'unit/optimizer/test_dense_qp.c',
  'unit/optimizer/test_solver.c',
  'unit/sensitivity/test_curvature.c',
  'unit/sensitivity/test_qp.c',
  'unit/sensitivity/test_sensitivity.c',
  'unit/web/test_web_text.c',
  'unit/wire/test_keys.c',
  'unit/wire/test_message.c',
  'unit/wire/test_seal.c',
]
system_tests = [
  'system/cli/test_commands.c',
  'system/cli/test_run.c',
  'system/coordinator/test_daemon.c',
  'system/coordinator/test_faults.c',
  'system/coordinator/test_runs.c',
  'system/coordinator/test_steering.c',
  'system/test_analyses.c',
  'system/test_check.c',
  'system/test_real_tools.c',
  'system/wire/test_access.c',
  'system/wire/test_listener.c',
  'system/wire/test_network.c',
  'system/wire/test_rogue.c',
  'system/wire/test_session.c',
]
fixtures = [
  'fixtures/bowl.c',
  'fixtures/moody.c',
  'fixtures/rough_jet.c',
  'fixtures/shapes.c',
  'fixtures/stuck.c',
]
benchmarks = [
  'bench/algebra.c',
  'bench/echo.c',
  'bench/formula_speed.c',
  'bench/gradients.c',
  'bench/trial.c',
]

product = [coordinator, worker, cli]
support = static_library(
  'support', support_sources, dependencies: [criterion, product],
  c_args: ['-DSOURCE_DIRECTORY="@0@"'.format(meson.project_source_root()),
           '-DBUILD_DIRECTORY="@0@"'.format(meson.project_build_root())])

# unit/test_json.c becomes unit_json.
foreach kind, paths : {'system': system_tests, 'unit': unit_tests}
  foreach path : paths
    name = kind + '_' + fs.stem(path).substring(5)
    program = executable(name, path, link_with: support, dependencies: [criterion, product])
    test(name, program, suite: kind, timeout: 900)
  endforeach
endforeach

includes = [root, include_directories('../worker/include')]
maths = compiler.find_library('m')

# For jet/model.py: Python cannot load a library that needs AddressSanitizer.
shared_module('plain_jet', jet_sources, include_directories: includes, dependencies: maths,
              override_options: ['b_sanitize=none'])

# Stand-ins for teams' models: NAME_main.c is a program, any other a library.
foreach path : fixtures
  name = fs.stem(path)
  if name.endswith('_main')
    executable(name.substring(0, -5), path, include_directories: includes, dependencies: maths)
  else
    shared_module(name, path, include_directories: includes, dependencies: maths)
  endif
endforeach

# What bench/algebra.c compares. They come with SuiteSparse.
other_solvers = [compiler.find_library('cholmod'), compiler.find_library('klu'),
                 compiler.find_library('lapack')]
foreach path : benchmarks
  executable(fs.stem(path), path, link_with: support, dependencies: [product, other_solvers])
endforeach
