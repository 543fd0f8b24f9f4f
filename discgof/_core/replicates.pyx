"""The replicate loop: draw, refit, find the intervals, take the norms.

Each replicate gives one row: the status of its fit, whether it lacks a category, and then the
statistics. A failed replicate has infinite statistics, so it can never cause a rejection.
"""
import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from .c cimport dg_stream
from .kernels cimport SUBKEY, Seed, as_seed, open_stream, require
from .model cimport CoreModel
from .newton cimport CONVERGED, FAILED, LIMIT, Status
from .shortcut cimport Shortcut
from .statistics.statistic cimport Statistic

cpdef enum Column:
    STATUS
    LACKING
    HEADER      # the first of the statistics


cdef class Bootstrap:
    """Replicates of the series that the model holds.

    `learner` is refitted to each of them, unless it is None. It is the model itself, or one that
    sees only the places `picks` of the series.
    """

    cdef CoreModel model, learner
    cdef Statistic statistic
    cdef Shortcut shortcut
    cdef const Py_ssize_t[::1] picks
    cdef double[::1] refitted, part

    def __init__(self, CoreModel model not None, Statistic statistic not None, CoreModel learner,
                 picks=None, Shortcut shortcut=None):
        require(statistic.n == model.family.n, "a statistic of the model's rows")
        self.model, self.statistic, self.learner = model, statistic, learner
        require(shortcut is None or shortcut.model is model is learner, "the model's own shortcut")
        self.shortcut = shortcut
        self.refitted = np.zeros(model.size + 1)
        if learner is not None and learner is not model:
            require(learner.size == model.size, "a learner with the same parameters")
            self.picks = model.as_picks(picks, learner)
            self.part = np.zeros(len(picks))

    cdef void replicate(self, const double[::1] theta, bint wild, const Seed* seed,
                        double* row) noexcept nogil:
        if not (self.model.draw(theta, seed) if self.shortcut is None
                else self.shortcut.draw(seed)):
            self.record(FAILED, theta, seed, row)
            return
        self.model.observe(self.learner is self.model)
        if self.learner is None:
            self.record(CONVERGED, theta, seed, row)
            return
        if self.learner is not self.model:
            self.model.give(self.picks, self.part)
            self.learner.take(self.part, True, False)
        if self.shortcut is not None and self.shortcut.step(theta):
            theta = self.shortcut.start
        self.record(self.learner.refit(theta, wild, self.refitted), self.refitted, seed, row)

    cdef void record(self, Status status, const double[::1] theta, const Seed* seed,
                     double* row) noexcept nogil:
        cdef Py_ssize_t i

        if status == FAILED or not self.model.predict(theta):
            row[<int>STATUS] = <int>FAILED
            for i in range(self.statistic.width):
                row[<int>HEADER + i] = INFINITY
            return
        row[<int>STATUS] = <int>status
        row[<int>LACKING] = self.learner is not None and self.learner.family.lacking
        self.statistic.compute(self.model.family, seed, row + <int>HEADER)

    def run(self, theta, bint wild, const uint64_t[::1] key not None, uint64_t first,
            Py_ssize_t count):
        """The rows of replicates first + 1 .. first + count. A `wild` theta is a limit."""
        cdef double[::1] at = self.model.checked(theta)
        cdef double[:, ::1] rows = np.zeros((count, <int>HEADER + self.statistic.width))
        cdef Seed seed = as_seed(key, first)
        cdef Py_ssize_t b

        with nogil:
            for b in range(count):
                if self.model.stop.raised:
                    break
                seed.replicate += 1
                self.replicate(at, wild, &seed, &rows[b, 0])
        return np.asarray(rows)

    def study(self, CoreModel truth not None, truth_theta, picks, const uint64_t[::1] key not None,
              uint64_t first, Py_ssize_t count, Py_ssize_t n_boot):
        """For each of `count` samples from the truth: its own row, then those of its replicates.

        A sample is the places `picks` of the truth's series.
        """
        cdef const Py_ssize_t[::1] places = truth.as_picks(picks, self.model)
        cdef Py_ssize_t length = places.shape[0], i, b
        require(self.learner is self.model and self.shortcut is None, "a plain refit")
        cdef double[::1] at = truth.checked(truth_theta)
        cdef double[::1] series = np.zeros(length), theta = np.zeros(self.model.size + 1)
        cdef Py_ssize_t width = <int>HEADER + self.statistic.width
        cdef double[:, :, ::1] rows = np.zeros((count, 1 + n_boot, width))
        cdef Seed outer = as_seed(key, first), seed
        cdef dg_stream subkey
        cdef Status status

        with nogil:
            for i in range(count):
                outer.replicate += 1
                subkey = open_stream(&outer, SUBKEY)
                seed.key, seed.replicate = subkey.s, 0
                status = FAILED
                if not self.model.stop.raised and truth.draw(at, &outer):
                    truth.give(places, series)
                    self.model.take(series, True, True)
                    status = self.model.estimate(theta)
                self.record(status, theta, &seed, &rows[i, 0, 0])
                for b in range(1, 1 + n_boot):
                    seed.replicate = b
                    if status == FAILED or self.model.stop.raised:
                        self.record(FAILED, theta, &seed, &rows[i, b, 0])
                    else:
                        self.replicate(theta, status == LIMIT, &seed, &rows[i, b, 0])
        return np.asarray(rows)
