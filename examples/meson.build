
subdir('jet')
