# The tests on Windows' own Python under Wine, with a wheel that MinGW builds.
mingw=x86_64-w64-mingw32-gcc
export WINEPREFIX=$work/wine WINEDEBUG=-all
# NumPy aborts with Wine's C runtime, so Python's own is used. Wine is not to fetch Mono or Gecko.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="

set_up_wine() {
    quietly winecfg -v win10
    $mingw -shared "$root/.ci/support/bcryptprimitives.c" \
        -o wine/drive_c/windows/system32/bcryptprimitives.dll
}

# setuptools gives the modules Linux's names, so the wheel is packed again.
build_windows_wheel() {
    build_with windows "$work/tools/bin/python" "$mingw -DMS_WIN64 -DNDEBUG -I$work/windows/include" \
        build_ext --compiler mingw32 --library-dirs "$work/windows/libs" --libraries python3 \
        bdist_wheel --plat-name win_amd64
    quietly wheel unpack "$built"/windows/dist/*.whl --dest "$built/windows/unpacked"
    find "$built/windows/unpacked" -name '*.abi3.so' | while read -r module; do
        mv "$module" "${module%.abi3.so}.pyd"
    done
    quietly wheel pack "$built"/windows/unpacked/* --dest-dir "$built/windows/dist"
}

# Python cannot start under Wine if a standard stream is a file.
windows_python() { true | wine "$work/windows/python.exe" "$@" 2>&1 | cat; }

from_conda windows --platform win-64 python=3.11
once wine set_up_wine
once "$built/windows" build_windows_wheel
uv pip install -q -p tools/bin/python --python-platform windows --only-binary :all: \
    --target windows/Lib/site-packages --reinstall-package discgof \
    "$(echo "$built"/windows/dist/*-win_amd64.whl)[test]"

# An aligned move of a wide vector to the stack would crash at some depths of the stack only. So
# the wheel's own kernels are called at several, and searched for such moves.
$mingw -std=c11 -O1 -Wall -Wextra -Wpedantic -Werror -I"$built/source/src_c" -o "$built/paths.exe" \
    "$built/source/tests/core/paths.c" "$built"/windows/build/temp.*/src_c/*/*.o
quietly wine "$built/paths.exe"
x86_64-w64-mingw32-objdump -d windows/Lib/site-packages/discgof/_core/kernels.pyd >"$built/kernels.s"
grep -q zmm "$built/kernels.s"
if grep -E -m5 'vmov(ap[sd]|dqa).*(\(.*%[yz]mm|%[yz]mm.*\()' "$built/kernels.s"; then
    echo "the kernels have aligned moves of wide vectors" >&2 && exit 1
fi

compare_with_linux windows windows_python
run_tests windows_python
