"""Statistics of particular values of y: the zeros, the largest, the least likely."""
from libc.math cimport log
from libc.string cimport memset

from ..c cimport DG_LOG
from ..kernels cimport Seed, matrix, require
from .statistic cimport Conditional, Statistic


cdef class Zeros(Statistic):
    """The observed less the expected zeros, and the observed."""

    cdef double[::1] below, through

    def __init__(self, Py_ssize_t n):
        Statistic.__init__(self, n, 2)
        self.below, self.through = matrix(2, n)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double seen = 0, expected = 0

        data.cdf(0, False, self.below, self.through)
        for t in range(self.n):
            seen += data.y[t] == 0
            expected += self.through[t] - self.below[t]
        out[0], out[1] = seen - expected, seen


cdef class Ceiling(Zeros):
    """Minus the log of the chance that no count exceeds the largest one seen."""

    def __init__(self, Py_ssize_t n):
        Zeros.__init__(self, n)
        self.width = 1

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double largest = 0, total = 0

        for t in range(self.n):
            largest = max(largest, data.y[t])
        data.cdf(largest, False, self.below, self.through)
        for t in range(self.n):
            self.through[t] = max(self.through[t], 1e-3)
        self.kernels.map(DG_LOG, &self.through[0], self.n, &self.through[0])
        for t in range(self.n):
            total -= self.through[t]
        out[0] = total


cdef class Extreme(Statistic):
    """Minus the log of the least chance of a y as far out, on its side, as one that was seen."""

    def __init__(self, Py_ssize_t n):
        Statistic.__init__(self, n, 1)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double least = 1, most = 0
        for t in range(self.n):
            least, most = min(least, data.upper[t]), max(most, data.lower[t])
        out[0] = -log(max(1e-12, min(least, 1 - most)))


cdef class Frequencies(Statistic):
    """How often y falls in each of `count` cells of this width, from `first` on.

    The cells at the two ends also take what lies beyond them.
    """

    cdef double first, inverse

    def __init__(self, Py_ssize_t n, double first, double step, Py_ssize_t count):
        require(count > 0 and step > 0, "cells")
        Statistic.__init__(self, n, count)
        self.first, self.inverse = first - 0.5, 1 / step

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t
        cdef double place, last = self.width - 1

        memset(out, 0, self.width * sizeof(double))
        for t in range(self.n):
            place = max(0.0, (data.y[t] - self.first) * self.inverse)
            out[<Py_ssize_t>(place if place < last else last)] += 1
