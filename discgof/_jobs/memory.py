"""Refuses a job that cannot fit, before the operating system ends it."""

import contextlib
import ctypes
import os
import sys
from pathlib import Path, PurePosixPath

# Jobs below this are not worth the look.
_SMALL = 64 * 2**20
_ADDRESSABLE = 2.0**46  # bytes; the limit where the system tells none


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def available() -> float:
    """Bytes that this process could take at most, as far as the system tells."""
    limits = [_ADDRESSABLE]
    if sys.platform == "win32":
        status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
        # Not ctypes.windll, on whose functions other libraries set their own argument types.
        if ctypes.WinDLL("kernel32").GlobalMemoryStatusEx(ctypes.byref(status)):
            limits.append(status.total_physical)
    else:
        import resource

        page = os.sysconf("SC_PAGE_SIZE")
        limits.append(page * os.sysconf("SC_PHYS_PAGES"))
        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            limits.append(cap - page * (_first_number("/proc/self/statm") or 0))
        limits += cgroup_limits()
    return min(limits)


def cgroup_limits(listing: str = "/proc/self/cgroup", mount: str = "/sys/fs/cgroup") -> list[int]:
    """The memory limits of this process's control groups and of all above them, in v1 and v2."""
    places = {("", "memory.max"): "/", ("memory", "memory.limit_in_bytes"): "/"}
    with contextlib.suppress(OSError, ValueError):
        for line in Path(listing).read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            places |= {key: path for key in places if key[0] in controllers.split(",")}
    found = [
        _first_number(f"{mount}/{controller}{group}/{name}")
        for (controller, name), path in places.items()
        for group in (PurePosixPath(path), *PurePosixPath(path).parents)
    ]
    return [limit for limit in found if limit]


def _first_number(path: str) -> int | None:
    with contextlib.suppress(OSError, ValueError, IndexError):
        return int(Path(path).read_text().split()[0])
    return None


def require(values: float, what: str, remedy: str) -> None:
    """Refuse unless this many doubles fit."""
    if 8 * values > _SMALL and 8 * values > (room := available()):
        raise ValueError(
            f"{what} would take about {8 * values / 2**30:,.1f} GB of memory, over the limit of "
            f"{room / 2**30:,.1f} GB available here; {remedy}"
        )


def copies_that_fit(values: float, wanted: int) -> int:
    """How many threads, up to `wanted`, can each have this many doubles. At least one."""
    if 8 * values * wanted <= _SMALL:
        return wanted
    return max(1, min(wanted, int(available() / 2 // (8 * values))))
