"""The replicate loop: draw, refit, find the intervals, take the norms.

Each replicate gives one row: the status of its fit, whether it lacks a category, and then the
statistics. A failed replicate has infinite statistics, so it can never cause a rejection.
"""
import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from .c cimport dg_stream
from .kernels cimport SUBKEY, Seed, as_seed, open_stream, require
from .model cimport Model
from .newton cimport CONVERGED, FAILED, Status
from .statistics.statistic cimport Statistic

cpdef enum:
    HEADER = 2


cdef class Bootstrap:
    """Replicates of the series that the model holds."""

    cdef Model model
    cdef Statistic statistic
    cdef bint estimating
    cdef double[::1] refitted

    def __init__(self, Model model not None, Statistic statistic not None, bint estimating):
        require(statistic.n == model.family.n, "a statistic of the model's rows")
        self.model, self.statistic = model, statistic
        self.estimating = estimating
        self.refitted = np.zeros(model.size + 1)

    cdef void replicate(self, const double[::1] theta, const Seed* seed,
                        double* row) noexcept nogil:
        cdef Status status = FAILED

        if self.model.draw(theta, seed):
            self.model.observe(self.estimating)
            status = self.model.refit(theta, self.refitted) if self.estimating else CONVERGED
        if self.estimating:
            self.record(status, self.refitted, seed, row)
        else:
            self.record(status, theta, seed, row)

    cdef void record(self, Status status, const double[::1] theta, const Seed* seed,
                     double* row) noexcept nogil:
        cdef Py_ssize_t i

        if status == FAILED or not self.model.predict(theta):
            row[0] = <int>FAILED
            for i in range(self.statistic.width):
                row[HEADER + i] = INFINITY
            return
        row[0], row[1] = <int>status, self.model.family.lacking
        self.statistic.compute(self.model.family, seed, row + HEADER)

    def run(self, theta, const uint64_t[::1] key not None, uint64_t first, Py_ssize_t count):
        """The rows of replicates first + 1 .. first + count."""
        cdef double[::1] at = self.model.checked(theta)
        cdef double[:, ::1] rows = np.zeros((count, HEADER + self.statistic.width))
        cdef Seed seed = as_seed(key, first)
        cdef Py_ssize_t b

        with nogil:
            for b in range(count):
                if self.model.stop.raised:
                    break
                seed.replicate += 1
                self.replicate(at, &seed, &rows[b, 0])
        return np.asarray(rows)

    def study(self, Model truth not None, truth_theta, const uint64_t[::1] key not None,
              uint64_t first, Py_ssize_t count, Py_ssize_t n_boot):
        """For each of `count` samples from the truth: its own row, then those of its replicates."""
        cdef Py_ssize_t length = self.model.predictor.lead + self.model.family.n, i, b
        require(truth is not self.model and truth.family.log_mean == self.model.family.log_mean
                and (truth.family.log_mean or truth.family.size == self.model.family.size),
                "a truth of the same kind")
        require(truth.family.n <= length <= truth.predictor.lead + truth.family.n,
                "a truth of the same length")
        cdef double[::1] at = truth.checked(truth_theta)
        cdef double[::1] series = np.zeros(length), theta = np.zeros(self.model.size + 1)
        cdef double[:, :, ::1] rows = np.zeros((count, 1 + n_boot, HEADER + self.statistic.width))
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
                    truth.give(series)
                    self.model.take(series, True)
                    status = self.model.estimate(theta)
                self.record(status, theta, &seed, &rows[i, 0, 0])
                for b in range(1, 1 + n_boot):
                    seed.replicate = b
                    if status == FAILED or self.model.stop.raised:
                        self.record(FAILED, theta, &seed, &rows[i, b, 0])
                    else:
                        self.replicate(theta, &seed, &rows[i, b, 0])
        return np.asarray(rows)
