# Every module compiles and links for macOS without a warning. Nothing is run.
# Zig's clang carries the system's headers, and Python's are those of its builds for macOS.
uv pip install -q -p tools ziglang
export ZIG_GLOBAL_CACHE_DIR=$work/zig ZIG_LOCAL_CACHE_DIR=$work/zig
zig=$(echo "$work"/tools/lib/*/site-packages/ziglang/zig)
expected=$(($(find "$built/source/discgof" -name '*.pyx' | wc -l) + 1)) # and `runtime`

# build_for CONDA_PLATFORM ZIG_TARGET ARCHITECTURE
build_for() {
    from_conda "$1" --platform "$1" --no-deps python=3.11
    CPPFLAGS=-I$work/$1/include/python3.11 LDFLAGS="-undefined dynamic_lookup" \
        build_with "$1" "$work/tools/bin/python" "$zig cc -target $2" build_ext --build-lib modules
    local linked
    linked=$(find "$built/$1/modules" -name '*.so' -exec file {} + | grep -c "Mach-O 64-bit $3")
    echo "$3: $linked of $expected modules"
    ((linked == expected))
}

build_for osx-arm64 aarch64-macos.11.0 arm64
build_for osx-64 x86_64-macos.11.0 x86_64
