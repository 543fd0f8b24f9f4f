# Later Pythons take the wheel that 3.11 built. The newest runs the tests.
need_linux_wheel
for version in 3.12 3.13 3.14; do
    from_conda "python$version" "python=$version" "python_abi=$version=*_cp${version/./}"
    install "python$version" "$wheel" formulaic
    compare_with_linux "python$version" "python$version/bin/python"
done
install python3.14 "${wheel}[test]"
run_tests "$work/python3.14/bin/python"
