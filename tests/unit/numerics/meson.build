unit_tests += files(
  'test_dense_qp.c',
  'test_qp.c',
  'test_qp_parts.c',
  'test_sizes.c',
  'test_solver.c',
)
