"""Threads, forks, Ctrl-C, progress, and executors."""

import contextlib
import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from cases import call_of, sample_of
from scipy import special

from discgof import CustomModel, diagnose, gof_test, power_study
from discgof._jobs import progress as _progress

MODEL, PARAMS, Y, X = sample_of("dynamic-probit", 150)
CALLS = {
    "test": partial(gof_test, Y, X, MODEL, tests=["S2", "R1:5", "Z"], n_boot=199, rng=0),
    "asymptotic": partial(gof_test, Y, X, MODEL, method="asymptotic", n_boot=99, rng=0),
    "diagnose": partial(diagnose, Y, X, MODEL, n_boot=199, rng=0),
    "power": partial(power_study, "probit", (MODEL, PARAMS), X, n_sim=100, rng=0),
}
LONG_CALLS = [
    "gof_test(y[:200], None, 'poisson', n_boot=10**6, workers=1)",
    "gof_test(y[:200], None, 'negbin', n_boot=10**6, workers=3)",
    "gof_test(y[:50_000], None, 'poisson', 200, grid='exact')",
    "gof_test(y, None, 'poisson', 5, tests='R2:100000')",
    "power_study('poisson', ('poisson', [1]), nobs=5000, n_boot=10**5)",
    "compare(*(fit(y[:200], None, model) for model in ('poisson', 'negbin')), n_boot=10**6)",
]
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
posix = pytest.mark.skipif(os.name != "posix", reason="Windows cannot fork")


def outcome(result):
    return result.table.to_numpy().tolist(), list(getattr(result, "null_distribution", ()))


def outcome_of(name, workers=2):
    return outcome(gof_test(**call_of(name, 100), n_boot=39, rng=0, workers=workers))


def in_python(code):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("name", CALLS)
def test_any_number_of_threads(name):
    expected = outcome(CALLS[name](workers=1))
    with ThreadPoolExecutor(3) as pool:
        for workers in (None, 2, 7, -1, pool):
            assert outcome(CALLS[name](workers=workers)) == expected


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_after_a_call():
    expected = outcome_of("negbin")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(outcome_of, ["negbin"]).get(60) == expected


def test_ctrl_c_ends_a_call_and_its_threads():
    """Each call would take minutes, and some of them do so in one compiled function."""
    child = in_python(f"""
        import signal, threading
        from discgof import *
        y = simulate("poisson", [1], nobs=100_000, rng=0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for call in {LONG_CALLS}:
            # As on Windows, the signal arrives in another thread, and wakes no wait of this one.
            keyboard = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
            try:
                keyboard.start()
                eval(call)
            except KeyboardInterrupt:
                keyboard.join()
                print(threading.active_count())
    """)
    try:
        assert child.communicate(timeout=60)[0].split() == ["1"] * len(LONG_CALLS)
    finally:
        child.kill()


def test_calls_leave_nothing_behind():
    """A leak of one object in each call would add 250 blocks."""

    def held_after(calls):
        for _ in range(calls):
            gof_test(Y, X, MODEL, tests=["S2", "R1", "Z"], n_boot=2, rng=0, workers=2)
        # NumPy 1 looks methods up by fresh strings, which Python's bounded attribute cache keeps.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        gc.collect()
        return sys.getallocatedblocks()

    before = held_after(250)
    assert held_after(250) - before < 125


@pytest.mark.parametrize("with_tqdm", [True, False])
def test_progress(with_tqdm, capsys, monkeypatch):
    if not with_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    threads = threading.active_count()
    CALLS["test"](progress=True)
    assert "199/199" in capsys.readouterr().err and threading.active_count() == threads
    monkeypatch.setattr(_progress, "_DELAY", 0)
    for watched, progress, shown in (
        (False, None, False),
        (True, None, True),
        (True, False, False),
    ):
        monkeypatch.setattr(sys.stderr, "isatty", lambda watched=watched: watched)
        CALLS["test"](progress=progress)
        assert ("199/199" in capsys.readouterr().err) == shown


def test_import_is_light():
    child = in_python("""
        import sys, discgof
        heavy = {"scipy.stats", "matplotlib", "statsmodels", "formulaic", "tqdm"}
        print(sorted(heavy & set(sys.modules)))
    """)
    assert child.communicate(timeout=60)[0] == "[]\n"


def test_the_data_is_sent_a_few_times():
    class Counting(ThreadPoolExecutor):
        sent = 0

        def submit(self, *task):
            self.sent += len(pickle.dumps(task))
            return super().submit(*task)

    model, _, y, X = sample_of("poisson", 2000)
    with Counting(2) as pool:
        gof_test(y, X, model, n_boot=2000, workers=pool)
    assert X.nbytes < pool.sent < 40 * (y.nbytes + X.nbytes)


class Metered(ProcessPoolExecutor):
    """Two spawned processes, and the size of each task that was sent to them."""

    def __init__(self):
        super().__init__(2, multiprocessing.get_context("spawn"))
        self.sizes = []

    def submit(self, *task):
        self.sizes.append(len(pickle.dumps(task)))
        return super().submit(*task)


@pytest.fixture(scope="module")
def spawned():
    with Metered() as pool:
        yield pool


@pytest.mark.parametrize("name", CALLS)
def test_a_process_pool(name, spawned):
    assert outcome(CALLS[name](workers=spawned)) == outcome(CALLS[name](workers=1))


def test_the_data_goes_about_once_to_each_process(spawned):
    call = partial(gof_test, **call_of("poisson", 5000), n_boot=399, rng=0)
    spawned.sizes.clear()
    assert outcome(call(workers=spawned)) == outcome(call(workers=1))
    assert len(spawned.sizes) > 100 and 1 <= sum(size > 1000 for size in spawned.sizes) < 40


ARRIVED, ALL_HERE = set(), threading.Event()


def fit_when_all_are_here(y, X):
    """Waiting stands for work. Two cores would finish quick tasks before the rest were out."""
    if threading.current_thread() is not threading.main_thread():
        ARRIVED.add(threading.get_ident())
        if len(ARRIVED) == 64 or not ALL_HERE.wait(60):
            ALL_HERE.set()
    return [y.mean()]


@contextlib.contextmanager
def dask_executor(workers):
    distributed = pytest.importorskip("distributed")
    # Each worker would count the memory of the whole process as its own, and pause.
    options = LOOPBACK | {"protocol": "tcp://", "memory_limit": 0, "processes": False}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


@pytest.mark.parametrize(
    "executor_of", [ThreadPoolExecutor, pytest.param(dask_executor, marks=pytest.mark.slow)]
)
def test_all_of_64_workers_get_work(executor_of):
    ARRIVED.clear()
    ALL_HERE.clear()
    model = CustomModel(
        fit_when_all_are_here,
        lambda params, k, y, X: special.pdtr(k.clip(0), params[0]) * (k >= 0),
        lambda params, X, nobs, rng: rng.poisson(params[0], nobs),
    )
    call = partial(gof_test, np.arange(30) % 4, None, model, rng=0)
    with executor_of(64) as executor:
        assert outcome(call(workers=executor)) == outcome(call(workers=1))
    assert len(ARRIVED) == 64


@pytest.mark.skipif(os.name != "posix", reason="hangs under Wine; not tried on Windows itself")
def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        for call in CALLS.values():
            assert outcome(call(workers=client.get_executor())) == outcome(call(workers=1))
        with pytest.raises(TypeError, match="get_executor"):
            CALLS["test"](workers=client)

        executor, pids = client.get_executor(), client.run(os.getpid)
        submit, killed = executor.submit, []

        def submit_and_kill(*task):
            """When the first chunk is back, the others are running or waiting."""
            future = submit(*task)
            future.add_done_callback(kill_once)
            return future

        def kill_once(_):
            if not killed:
                killed.append(min(pids.values()))
                os.kill(killed[0], signal.SIGKILL)

        executor.submit = submit_and_kill
        long = partial(CALLS["test"], n_boot=20_000)
        assert outcome(long(workers=executor)) == outcome(long(workers=2))
        assert killed[0] not in client.run(os.getpid).values()
