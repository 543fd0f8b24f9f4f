# The tests on Python 3.14 without the GIL, which needs a wheel of its own. clang builds it.
python=$work/python3.14t/bin/python
from_conda python3.14t python-freethreading=3.14
install python3.14t 'setuptools>=77' Cython
CFLAGS=-DNDEBUG once "$built/freethreaded" build_with freethreaded "$python" clang bdist_wheel
install python3.14t "$(echo "$built"/freethreaded/dist/*-cp314t-*.whl)[test-without-polars]"
compare_with_linux freethreaded "$python"
# Some other library that the tests import might turn the GIL back on.
PYTHON_GIL=0 run_tests "$python"
