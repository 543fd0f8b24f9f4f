"""Builds the compiled core. Everything else about the package is in pyproject.toml.

DISCGOF_CHECKED=1 builds with bounds checks, AddressSanitizer and UBSan.
DISCGOF_WERROR=1 turns the compiler's warnings into errors.
"""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("DISCGOF_CHECKED") == "1"
# Free-threaded Python 3.14 has no stable ABI.
ABI3 = not sysconfig.get_config_var("Py_GIL_DISABLED")
BUILD = "build/checked" if CHECKED else "build"
# A newer Python's headers may inline what an older one cannot run, whatever the limited API is
# set to. So a wheel claims only the Python that built it, and later ones.
TAG, API = f"cp3{sys.version_info.minor}", f"0x03{sys.version_info.minor:02X}0000"
CORE = Path("discgof/_core")


class Build(build_ext):
    """Compiles the modules side by side, with the flags of the compiler that was found."""

    def build_extensions(self) -> None:
        link = []
        if self.compiler.compiler_type == "msvc":
            flags = ["/O2", "/std:c11", "/fp:precise"]
        else:
            # Without contraction the error-free sums stay exact. Kernels fuse explicitly.
            flags = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
            flags += ["-Wall", "-Wextra"]
            if self.compiler.compiler_type == "mingw32":
                # Windows aligns the stack to 16 bytes, yet gcc spills wider vectors to it with
                # aligned moves (gcc's bug 54412).
                flags.append("-Wa,-muse-unaligned-vector-move")
                flags.append("-Wno-type-limits")  # Cython's helpers allow for a long of 64 bits
            if os.environ.get("DISCGOF_WERROR") == "1":
                flags.append("-Werror")
            if CHECKED:
                link = ["-fsanitize=address,undefined,float-cast-overflow"]
                flags += [*link, "-fno-sanitize-recover=all", "-fno-wrapv", "-O1", "-g1"]
        for extension in self.extensions:
            extension.extra_compile_args = flags
            extension.extra_link_args = link
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


def extension(name: str, sources: list[str]) -> Extension:
    if name == "kernels":
        sources += sorted(path.as_posix() for path in Path("src_c").rglob("*.c"))
    return Extension(
        f"discgof._core.{name}",
        sources,
        include_dirs=["src_c"],
        depends=sorted(path.as_posix() for path in Path("src_c").rglob("*.h")),
        define_macros=[("Py_LIMITED_API", API)] if ABI3 else [],
        py_limited_api=ABI3,
    )


modules = [
    extension(".".join(path.relative_to(CORE).with_suffix("").parts), [path.as_posix()])
    for path in sorted(CORE.rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(
        # Cython writes the support code of memoryviews once, into `runtime`.
        [*modules, extension("runtime", ["discgof/_core/runtime.c"])],
        shared_utility_qualified_name="discgof._core.runtime",
        build_dir=f"{BUILD}/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
        },
    ),
    cmdclass={"build_ext": Build},
    options={"build": {"build_base": BUILD}, "bdist_wheel": {"py_limited_api": ABI3 and TAG}},
)
