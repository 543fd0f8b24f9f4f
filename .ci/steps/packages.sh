# The wheel and a git URL install with pip, and run with the required dependencies alone.
need_linux_wheel
abi3audit --strict --summary "$wheel"
for package in "$wheel" "git+file://$root"; do
    uv venv -q --clear -p tools/bin/python bare
    install bare -r "$root/pyproject.toml"
    quietly tools/bin/pip --python bare/bin/python install --no-cache-dir "$package"
    bare/bin/python "$root/examples/quickstart.py" | grep 'p-value ='
done
