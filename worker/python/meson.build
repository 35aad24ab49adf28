as_c_string = '''import sys
print("const char python_runner[] = {", *map("{},".format, open(sys.argv[1], "rb").read()), "0};")'''
python_runner = custom_target('python_runner', input: 'runner.py', output: 'runner.c', capture: true,
                              command: [find_program('python3'), '-c', as_c_string, '@INPUT@'])
