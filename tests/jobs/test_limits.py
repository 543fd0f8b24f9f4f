"""Jobs past a limit are refused by name, in a process that may take 2 GB and 30 s of CPU."""

import json
import subprocess
import sys

import pytest

from discgof import gof_test
from discgof._jobs.memory import available, cgroup_limits

REFUSALS = {
    "gof_test(np.arange(5000) % 1001, None, 'probit')": "limit of 1,000",
    "gof_test(rng.normal(size=10**6), None, 'probit')": "limit of 1,000",
    "gof_test(y[:100], None, 'poisson', grid=4097)": "limit of 4,096",
    "pit_statistics([0.1, 0.2], [0.3, 0.4], grid=10**12)": "limit of 4,096",
    "gof_test(y[:50_001], None, 'poisson', grid='exact')": "limit of 50,000",
    "gof_test(y[:2000], None, 'poisson', tests='R2:50', grid='exact')": "limit of 50,000",
    "gof_test(y[:100], None, 'poisson', tests='R1:1000000')": "limit of 100,000",
    "gof_test(y[:100], None, 'poisson', lags=10**12)": "limit of 100,000",
    "gof_test(y[:100], None, 'poisson', n_boot=10**9)": "GB of memory",
    "gof_test(y, None, 'poisson', lags=10**5)": "GB of memory",
    "gof_test(y, None, 'poisson', tests='R1:1000', grid='exact')": "GB of memory",
    "gof_test(y, None, Ingarch(1000))": "GB of memory",
    "gof_test(y, None, Ordered(past_obs=1000, coding='dummies'))": "GB of memory",
    "gof_test(y, pd.Categorical(np.arange(10**6) % 8000), 'poisson')": "GB of memory",
    "gof_test(y, np.broadcast_to(1.0, (10**6, 1000)), 'poisson')": "GB of memory",
    "diagnose(y[:100], None, 'poisson', n_boot=10**9)": "GB of memory",
    "gof_test(y[:9], None, 'poisson', 0, weights=[10**9] * 9)": "limit of 50,000,000",
    "fit(y % 2, None, Ordered('logit', effects='fixed'), groups=y * 0)": "GB of memory",
    "simulate('poisson', [1], nobs=10**10)": "GB of memory",
    "power_study('poisson', ('poisson', [1]), nobs=50, n_sim=10**10)": "GB of memory",
    "power_study('poisson', ('poisson', [1]), nobs=50, n_boot=10**10)": "GB of memory",
    "theory.transform(y * 0, y * 0 + 1, np.linspace(0, 1, 10**4))": "GB of memory",
}
CHILD = """
import json, os, resource, sys, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
import numpy as np, pandas as pd
from discgof import *
rng = np.random.default_rng(0)
y = rng.poisson(3, 10**6)
for call in sys.argv[1:]:
    began = time.perf_counter()
    try:
        eval(call)
    except ValueError as error:
        print(json.dumps([call, str(error), time.perf_counter() - began]), flush=True)
"""


def refuse():
    """Each call, its message, and its seconds, which the benchmark reports."""
    output = subprocess.check_output([sys.executable, "-c", CHILD, *REFUSALS], text=True)
    return [json.loads(line) for line in output.splitlines()]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_refusals():
    messages = {call: message for call, message, _ in refuse()}
    for call, expected in REFUSALS.items():
        assert expected in messages[call], call


def test_no_job_may_outgrow_the_machine():
    installed = pytest.importorskip("psutil").virtual_memory().total
    # Only Linux tells of lower limits.
    assert available() == installed or (sys.platform == "linux" and 0 < available() < installed)
    with pytest.raises(ValueError, match="GB of memory"):
        gof_test([0, 1, 2, 3] * 25, None, "poisson", n_boot=installed)


@pytest.mark.parametrize(
    ("listing", "folder", "name"),
    [
        ("0::/slurm/job/step", "", "memory.max"),
        ("7:cpu:/x\n4:memory:/slurm/job/step", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limits_of_nested_cgroups(listing, folder, name, tmp_path):
    (tmp_path / "listing").write_text(listing)
    (tmp_path / folder / "slurm/job/step").mkdir(parents=True)
    for group, limit in (("slurm", "9000"), ("slurm/job", "2000"), ("slurm/job/step", "max")):
        (tmp_path / folder / group / name).write_text(limit + "\n")
    assert sorted(cgroup_limits(tmp_path / "listing", tmp_path)) == [2000, 9000]
