# The tests on the oldest dependencies that the package allows.
need_linux_wheel
uv venv -q --allow-existing -p tools/bin/python oldest
install oldest "${wheel}[test]" numpy==1.26.1 scipy==1.11.1 pandas==2.1.1 tabulate==0.9.0 \
    formulaic==1.1.0 'pyarrow<18'
compare_with_linux oldest oldest/bin/python
run_tests "$work/oldest/bin/python"
