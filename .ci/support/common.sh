# What the steps share. They run in $work, where $work/built holds all that depends on the commit.
built=$work/built
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export DISCGOF_WERROR=1 OPENBLAS_NUM_THREADS=1 PIP_DISABLE_PIP_VERSION_CHECK=1
export PYTHONSAFEPATH=1 # or the checkout would hide the installed package
export UV_CACHE_DIR=$work/uv CCACHE_NOHASHDIR=1 PATH=/usr/lib/ccache:$work/tools/bin:$PATH

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { tail -n 60 <<<"$output" >&2 && return 1; }
}

# once MARK COMMAND...: unless it has succeeded before. A run beside this one waits for it.
once() (
    exec 9>"$1.lock"
    flock 9
    if [[ ! -e $1.done ]]; then
        "${@:2}" 9>&-
        touch "$1.done"
    fi
)

install_tools() {
    python3 -m venv tools
    quietly tools/bin/pip install uv
    uv pip install -q -p tools build wheel auditwheel patchelf abi3audit 'setuptools>=77' Cython
}

# Making the sdist leaves the Cython modules translated to C, for every cross build to copy.
make_sdist() {
    rm -rf "$built" "$work"/commit-*.done
    git clone -q "$root" "$built/source"
    quietly tools/bin/python -m build --sdist --no-isolation --outdir "$built" "$built/source"
}

prepare() {
    once tools install_tools
    once "commit-$(git -C "$root" rev-parse HEAD)" make_sdist
}

# from_conda FOLDER ARGUMENTS...
from_conda() {
    once "$1" quietly micromamba create -y -p "$work/$1" -c conda-forge "${@:2}"
}

# install ENVIRONMENT REQUIREMENTS...
install() { uv pip install -q -p "$work/$1/bin/python" --reinstall-package discgof "${@:2}"; }

# As a user's pip would build it: from the sdist, with only the declared tools.
build_linux_wheel() {
    quietly tools/bin/pip wheel --no-deps --no-cache-dir -w "$built/unrepaired" "$built"/*.tar.gz
    quietly auditwheel repair --wheel-dir "$built/linux" "$built"/unrepaired/*.whl
    uv venv -q --allow-existing -p tools/bin/python linux
    install linux "$built"/linux/*.whl formulaic
    linux/bin/python "$root/tests/exchange.py" write "$built/linux.pickle"
}

# Sets $wheel, and installs it in the environment `linux`.
need_linux_wheel() {
    once "$built/linux" build_linux_wheel
    wheel=$(echo "$built"/linux/*.whl)
}

# build_with NAME PYTHON COMPILER SETUP_ARGUMENTS...: runs setup.py in a copy of the source.
build_with() (
    rm -rf "${built:?}/$1"
    cp -a "$built/source" "$built/$1"
    cd "$built/$1"
    export COMPILER=$3 CC=$root/.ci/support/cc
    LDSHARED="$CC -shared" quietly "$2" setup.py "${@:4}"
)

# compare_with_linux NAME PYTHON: seeded results agree, and pickles cross both ways.
compare_with_linux() {
    need_linux_wheel
    "$2" "$root/tests/exchange.py" trade "$built/linux.pickle" "$built/$1.pickle"
    linux/bin/python "$root/tests/exchange.py" read "$built/$1.pickle"
}

# run_tests PYTHON PYTEST_ARGUMENTS...
run_tests() (
    cd "$root"
    "$1" -m pytest -q -n auto -p no:cacheprovider "${@:2}" "${pytest_arguments[@]}"
)
