fuzz_targets = run_command('find', meson.current_source_dir(), '-name', 'fuzz_*.c', check: true).stdout().split()

foreach path : fuzz_targets
  executable(fs.stem(path), path, link_args: '-fsanitize=fuzzer',
             dependencies: [coordinator, worker, cli])
endforeach
