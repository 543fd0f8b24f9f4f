"""Runs a job on an Executor, in many tasks, and sends its data about once to each process.

An Executor tells neither its size nor where a task runs. So after the first, tasks carry only the
job's name. A process that lacks the job says so, and is answered with a task that carries it.
"""

import concurrent.futures
import os
import threading
import uuid
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any

from .._core.kernels import Stop
from .job import Chunk, Job, join
from .progress import Progress

_FEWEST_TASKS, _MOST_TASKS = 16, 1024
# Each task costs the executor about the same, so the best number grows as the root of the work.
_TASK_COST = 2.5e4
_PYTHON_WORK = 1e6  # stands for a replicate that runs in Python
_JOBS_KEPT = 2  # by a process that serves others, which is never told that a job is over

# By name: the job, its flag, and each thread's worker.
_held: dict[str, tuple[Job, Stop, threading.local]] = {}
_received: list[str] = []
_receiving = threading.Lock()  # a process may serve tasks in several threads
_PROCESS = uuid.uuid4().hex


def _receive(name: str, job: Job) -> tuple[Job, Stop, threading.local]:
    with _receiving:
        if name not in _held:
            _held[name] = job, Stop(), threading.local()
            _received.append(name)
        if len(_received) > _JOBS_KEPT:
            _held.pop(_received.pop(0), None)
        return _held[name]


def _run_span(name: str, first: int, end: int, job: Job | None) -> Chunk | str:
    """The chunk; or, without the job, the name of this process."""
    if (entry := _held.get(name)) is None:
        if job is None:
            return f"{_PROCESS} {os.getpid()}"
        entry = _receive(name, job)
    job, stop, local = entry
    if not hasattr(local, "worker"):
        local.worker = job.worker(stop)
    step = max(1, min(1024, end - first) // 4)
    return join([local.worker(at, min(step, end - at)) for at in range(first, end, step)])


def on_executor(job: Job, total: int, executor: Executor, stop: Stop, bar: Progress) -> Chunk:
    wanted = int((total * (job.work or _PYTHON_WORK) / _TASK_COST) ** 0.5)
    parts = min(total, _MOST_TASKS, max(_FEWEST_TASKS, wanted))
    ends = dict(pairwise(total * i // parts for i in range(parts + 1)))
    name, waiting, chunks = uuid.uuid4().hex, list(ends), dict[int, Chunk]()
    running: dict[concurrent.futures.Future[Any], tuple[int, str]] = {}  # and whom it answers
    _held[name] = job, stop, threading.local()
    try:
        while len(chunks) < parts:
            # While the job is on its way, more tasks would only find it missing again.
            if not any(process for _, process in running.values()):
                for first in waiting:
                    carried = None if first else job
                    future = executor.submit(_run_span, name, first, ends[first], carried)
                    running[future] = first, ""
                waiting = []
            for future in concurrent.futures.wait(running, 0.1, "FIRST_COMPLETED")[0]:
                (first, _), answer = running.pop(future), future.result()
                if not isinstance(answer, str):
                    chunks[first] = answer
                elif any(process == answer for _, process in running.values()):
                    waiting.append(first)
                else:
                    again = executor.submit(_run_span, name, first, ends[first], job)
                    running[again] = first, answer
            bar.show(sum(ends[first] - first for first in chunks))
        return join([chunks[first] for first in ends])
    finally:
        del _held[name]
        for future in running:
            future.cancel()
