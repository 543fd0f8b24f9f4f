"""Runs a job's replicates in chunks: on threads, in the calling thread, or on an Executor.

Python sees Ctrl-C only in the main thread and only between compiled calls. So chunks are short,
and where a single call can be long it goes to another thread, which a `Stop` flag ends.
"""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

from .._core.kernels import Stop
from .._options import flag, whole
from .._types import Workers
from . import memory
from .executors import on_executor
from .job import Chunk, Job, Worker, join
from .progress import Progress

T = TypeVar("T")

_CHUNK_SECONDS = 0.05
_LONGEST_CHUNK = 1024
_WORTH_A_THREAD = 0.004  # with workers=None, the least work that earns one more thread
_QUICK_WORK = 3e6  # operations that cannot delay Ctrl-C


def check_workers(workers: Workers, progress: bool | None) -> None:
    if progress is not None:
        flag(progress, "progress")
    if workers is None or isinstance(workers, Executor):
        return
    if hasattr(workers, "get_executor"):
        raise TypeError("workers takes an Executor; for a Dask client pass client.get_executor()")
    if whole(workers, "workers", -1) == 0:
        raise ValueError("workers must be a number of threads, -1 for all, or an Executor; not 0")


def run(job: Job, total: int, workers: Workers, progress: bool | None) -> Chunk:
    stop = Stop()
    with Progress(total, progress) as bar:
        try:
            if isinstance(workers, Executor):
                return on_executor(job, total, workers, stop, bar)
            queue = _Queue(job, total, stop)
            _on_threads(queue, workers, bar)
            return queue.joined()
        finally:
            stop.set()


def interruptibly(function: Callable[[], T], stop: Stop, work: float) -> T:
    """Call a compiled function of about `work` operations so that Ctrl-C can end it."""
    if work < _QUICK_WORK:
        return function()
    results: list[T] = []
    crew = _Crew(stop)
    with crew:
        crew.hire(lambda: results.append(function()))
        while not crew.wait(0.1):
            pass
    return results[0]


class _Crew:
    """Threads, of which none outlives the `with` block. Their errors surface there."""

    def __init__(self, stop: Stop) -> None:
        self._stop = stop
        self._threads: list[threading.Thread] = []
        self._finished = threading.Semaphore(0)
        self._running = 0
        self._errors: list[BaseException] = []

    def hire(self, function: Callable[[], None]) -> None:
        self._threads.append(threading.Thread(target=self._run, args=[function], name="discgof"))
        self._threads[-1].start()
        self._running += 1

    def _run(self, function: Callable[[], None]) -> None:
        try:
            function()
        except BaseException as error:
            self._errors.append(error)
            self._stop.set()
        finally:
            self._finished.release()

    def wait(self, seconds: float) -> bool:
        # Not Thread.join: if Ctrl-C lands inside it, Python takes the thread for finished.
        while self._running and self._finished.acquire(timeout=seconds):
            self._running -= 1
        return not self._running

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            self._stop.set()
        for thread in self._threads:
            if thread.ident is not None:
                thread.join()
        if self._errors and kind is None:
            raise self._errors[0]


class _Queue:
    """Hands out chunks that grow until each takes about `_CHUNK_SECONDS`."""

    def __init__(self, job: Job, total: int, stop: Stop) -> None:
        self.job, self.total, self.stop = job, total, stop
        self.threads = 1
        self.taken = self.done = 0
        self._chunks: dict[int, Chunk] = {}
        self._lock = threading.Lock()

    def work(self, worker: Worker, report: Callable[[], None] | None = None) -> None:
        size = 1
        while not self.stop.is_set():
            with self._lock:
                first, left = self.taken, self.total - self.taken
                # Near the end chunks shrink, so that the threads finish together.
                count = min(size, left if self.threads == 1 else -(-left // (2 * self.threads)))
                self.taken += count
            if count == 0:
                return
            began = time.perf_counter()
            self._chunks[first] = worker(first, count)
            pace = max(time.perf_counter() - began, 1e-6) / count
            size = max(1, min(8 * size, _LONGEST_CHUNK, int(_CHUNK_SECONDS / pace)))
            with self._lock:
                self.done += count
            if report is not None:
                report()

    def joined(self) -> Chunk:
        return join([self._chunks[first] for first in sorted(self._chunks)])


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _on_threads(queue: _Queue, workers: int | None, bar: Progress) -> None:
    work = queue.job.work
    if workers is None and work is None:
        workers = 1  # a user's functions need not be safe in threads
    wanted = _cores() if workers in (None, -1) else min(workers or 1, 8 * _cores())
    queue.threads = memory.copies_that_fit(queue.job.memory, min(wanted, queue.total))
    crew = _Crew(queue.stop)
    began, waiting = time.perf_counter(), queue.threads - 1

    def hire(count: int) -> None:
        # A worker's buffers are made here, where they can reuse what reading and fitting freed.
        # malloc gives each thread a heap of its own.
        for _ in range(count):
            crew.hire(partial(queue.work, queue.job.worker(queue.stop)))

    def between_chunks() -> None:
        nonlocal waiting
        bar.show(queue.done)
        spent = time.perf_counter() - began
        if waiting and spent > _WORTH_A_THREAD / 4:
            to_come = spent * (queue.total - queue.done) / queue.done
            hire(min(waiting, int(to_come / _WORTH_A_THREAD)))
            waiting = 0

    with crew:
        if work is not None and work >= _QUICK_WORK:
            hire(queue.threads)
        else:
            if workers is not None:
                hire(waiting)
                waiting = 0
            queue.work(queue.job.worker(queue.stop), between_chunks)
        while not crew.wait(0.1):
            bar.show(queue.done)
