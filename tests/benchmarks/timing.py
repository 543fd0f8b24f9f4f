"""Timers, and the data that several benchmarks share."""

import subprocess
import sys
import time

import numpy as np
from tabulate import tabulate

from discgof import gof_test, simulate

SLOPES = [0.3, -0.3, 0.2, -0.2, 0.1, -0.1, 0.15]
PARAMS = {
    "probit": [*SLOPES, -1, 0, 1],
    "logit": [*SLOPES, -1.5, 0, 1.5],
    "dynamic-probit": [*SLOPES, 0.4, 0, 1, 2],
    "poisson": [1, *SLOPES],
    "negbin": [1, *SLOPES, 0.4],
}
B = 999


def data(kind, n):
    X = np.random.default_rng(n).normal(size=(n, len(SLOPES)))
    return simulate(kind, PARAMS[kind], X, rng=1), X


def timed(function, *arguments, **keywords):
    """A timer: of CPU time, which other processes disturb less, unless several threads work."""
    clock = time.process_time if keywords.get("workers", 1) == 1 else time.perf_counter

    def seconds():
        began = clock()
        function(*arguments, **keywords)
        return clock() - began

    return seconds


def call(*arguments, function=gof_test, **keywords):
    return timed(function, *arguments, **{"rng": 1, "workers": 1, "progress": False, **keywords})


def best(*timers, rounds=5):
    return np.min([[timer() for timer in timers] for _ in range(rounds)], axis=0)


def show(title, header, rows):
    print(f"\n{title}\n\n{tabulate(rows, header, 'github', floatfmt='.4g')}", flush=True)


def in_child(code, *arguments, folder=None):
    """The numbers that the code prints. It imports discgof from `folder`, if that holds one."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return np.array(subprocess.check_output(command, cwd=folder).split(), float)


_PEAK = """
import resource, sys, time
import numpy as np, pandas as pd
from discgof import *
rng = np.random.default_rng(0)
gof_test(rng.integers(4, size=50), None, "probit", n_boot=1)
{data}
with open("/proc/self/clear_refs", "w") as counters:
    counters.write("5")  # forget the peak so far
before = int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
began = time.{clock}()
{call}
seconds = time.{clock}() - began
peak = 1024 * int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
print(seconds, (peak - before) / 1e6, peak / 1e6)
"""


def measured(data, call, clock="perf_counter"):
    """Seconds, peak MB above the data, and peak MB in all, of a call in a process of its own."""
    return in_child(_PEAK.format(data=data, call=call, clock=clock))


def first_and_further(data, replicates):
    """CPU seconds of a test with one replicate and of each further one, and the first's peak MB."""
    test = "gof_test(formula, n_boot={}, rng=1, workers=1, progress=False, **options)"
    short, memory, _ = measured(data, test.format(1), "process_time")
    long = measured(data, test.format(1 + replicates), "process_time")[0]
    return short, (long - short) / replicates, memory
