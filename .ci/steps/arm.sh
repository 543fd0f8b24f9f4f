# The core's tests on Debian's own Python for arm64, unpacked into a folder and run by qemu.
system=$work/arm site=$work/arm-site python=$work/arm-python

unpack_python() {
    local package apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o APT::Sandbox::User=root -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status"
        -o Dir::Cache="$work/apt")
    mkdir -p apt/lists/partial apt/archives/partial && touch apt/status
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends python3.11 libpython3.11-dev libstdc++6
    for package in apt/archives/*.deb; do dpkg -x "$package" "$system"; done

    # With this as its name, Python starts its children under qemu too.
    cat >"$python" <<-END
		#!/bin/sh
		PYTHONHOME=$system/usr PYTHONPATH=$built/arm/site:$site exec qemu-aarch64 -cpu cortex-a72 -L $system -0 $python $system/usr/bin/python3.11 "\$@"
	END
    chmod +x "$python"
}

once arm unpack_python
uv pip install -q -p tools/bin/python --python-platform aarch64-manylinux_2_28 --only-binary :all: \
    --target "$site" -r "$root/pyproject.toml" formulaic pytest pytest-xdist hypothesis mpmath
CPPFLAGS="-I$system/usr/include/python3.11 -idirafter $system/usr/include" once "$built/arm" \
    build_with arm "$work/tools/bin/python" aarch64-linux-gnu-gcc build --build-lib site

"$python" -c 'from discgof._core import kernels; assert kernels.path() == "neon"'
compare_with_linux arm "$python"
# Two tests spend their time in SciPy, which would take an hour here.
DISCGOF_EXAMPLES=20 run_tests "$python" -o testpaths="tests/core tests/fitting/test_reference.py" \
    -k 'not draws_follow_the_twin and not dense_quadrature'
