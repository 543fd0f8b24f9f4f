"""Statistics of classes that have no order. y is a class's code, from 0."""
import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memset

from ..kernels cimport Seed, require
from .statistic cimport Conditional, Statistic


cdef class Tally(Statistic):
    """Row t adds amounts[t, y] to the output cells[t, y]."""

    cdef const int32_t[:, :] cells
    cdef const double[:, :] amounts

    def __init__(self, Py_ssize_t n, cells, amounts):
        require(cells.shape == amounts.shape and len(cells) == n and cells.min() >= 0, "cells")
        Statistic.__init__(self, n, cells.max() + 1)
        self.cells, self.amounts = cells, amounts

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t t, y
        memset(out, 0, self.width * sizeof(double))
        for t in range(self.n):
            y = <Py_ssize_t>data.y[t]
            out[self.cells[t, y]] += self.amounts[t, y]


cdef class Crossed(Statistic):
    """The sum of (observed - expected)^2 / variance, over a table of bins by classes."""

    cdef const int32_t[::1] bins
    cdef const double[:, :] expected, variance
    cdef double[:, ::1] counts

    def __init__(self, Py_ssize_t n, bins, expected, variance):
        require(bins.shape == (n,) and 0 <= bins.min() and bins.max() < len(expected)
                and expected.shape == variance.shape, "a bin for each row")
        Statistic.__init__(self, n, 1)
        self.bins, self.expected, self.variance = bins, expected, variance
        self.counts = np.zeros(expected.shape)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t b, k, t
        self.counts[:, :] = 0
        for t in range(self.n):
            self.counts[self.bins[t], <Py_ssize_t>data.y[t]] += 1
        out[0] = 0
        for b in range(self.counts.shape[0]):
            for k in range(self.counts.shape[1]):
                out[0] += (self.counts[b, k] - self.expected[b, k])**2 / self.variance[b, k]
