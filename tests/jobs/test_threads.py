"""Calls from many threads at once. Free-threaded Python makes these tests sharpest."""

import os
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from cases import CASES, call_of

from discgof import datasets, diagnose, fit, gof_test
from discgof._frames import labelled, row_index

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
THREADS = 8


def all_at_once(function):
    start = threading.Barrier(THREADS)

    def on_cue(_):
        start.wait()
        return function()

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(on_cue, range(THREADS)))


def test_every_model_beside_the_others():
    def outcome(name, workers=2):
        result = gof_test(**call_of(name, 100), n_boot=39, rng=0, workers=workers)
        return result.table.to_numpy().tolist(), result.null_distribution.tolist()

    with ThreadPoolExecutor(THREADS) as pool:
        assert list(pool.map(outcome, CASES)) == [outcome(name, 1) for name in CASES]


@pytest.mark.parametrize("function", [gof_test, diagnose])
def test_one_fit_in_every_thread(function):
    """The threads also race to fill in what a Fit computes on first use."""
    vans = datasets.load_van_deaths()
    shared, alone = (fit("deaths ~ petrol_price", data=vans, model="negbin") for _ in range(2))
    reports = all_at_once(lambda: function(shared, n_boot=39, rng=0).summary())
    assert reports == [function(alone, n_boot=39, rng=0).summary()] * THREADS


def test_the_indexes_of_results_are_looked_up_in_every_thread():
    """pandas fills an index's table at the first lookup, which takes a while with many rows."""
    rows = [(f"x{i}", "CvM") for i in range(20_000)]
    names = [name for name, _ in rows]
    labelled(names), row_index(rows)
    found = all_at_once(
        lambda: (labelled(names).get_loc(names[-1]), row_index(rows).get_loc(rows[-1]))
    )
    assert found == [(len(rows) - 1,) * 2] * THREADS


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="has a GIL anyway")
def test_no_module_turns_the_gil_back_on():
    code = """if True:
        import importlib, pkgutil, sys, discgof
        for module in pkgutil.walk_packages(discgof._core.__path__, "discgof._core."):
            importlib.import_module(module.name)
        print(sys._is_gil_enabled())
    """
    unforced = {name: value for name, value in os.environ.items() if name != "PYTHON_GIL"}
    assert subprocess.check_output([sys.executable, "-c", code], env=unforced).strip() == b"False"
