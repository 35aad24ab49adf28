foreach path : run_command('find', meson.current_source_dir(), '-name', 'fuzz_*.c', check: true).stdout().split()
  executable(fs.stem(path), path, link_args: '-fsanitize=fuzzer',
             dependencies: [coordinator, worker, cli])
endforeach
