
subdir('jet')
subdir('mixed')
