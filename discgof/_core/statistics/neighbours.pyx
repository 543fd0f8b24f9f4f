"""How alike the residuals are at places near each other."""
import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memset

from ..kernels cimport Seed, require
from .residuals cimport Reader
from .statistic cimport Conditional


cdef class Moran(Reader):
    """Moran's I for each run of pairs of places: their mean product over the places' mean square.

    A place's value is the sum of its rows' z1, over the root of their number. A row whose place is
    -1 is left out. Run i is the pairs from `starts[i]` to `starts[i + 1]`.
    """

    cdef const int32_t[::1] places
    cdef const int32_t[:, ::1] pairs
    cdef const Py_ssize_t[::1] starts
    cdef const double[::1] scales
    cdef double[::1] values

    def __init__(self, residuals, places, pairs, starts):
        Reader.__init__(self, residuals, len(starts) - 1)
        require(places.shape == (self.n,) and places.min() >= -1, "a place for each row")
        require(pairs.shape == (starts[len(starts) - 1], 2) and starts[0] == 0
                and np.diff(starts).min() > 0 and 0 <= pairs.min() <= pairs.max() <= places.max(),
                "runs of pairs of those places")
        self.places, self.pairs, self.starts = places, pairs, starts
        self.scales = np.bincount(places[places >= 0]).clip(1) ** -0.5
        self.values = np.zeros(self.scales.shape[0])

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i, run, count = self.values.shape[0]
        cdef double* values = &self.values[0]
        cdef double squares = 0, products

        memset(values, 0, count * sizeof(double))
        for i in range(self.n):
            if self.places[i] >= 0:
                values[self.places[i]] += self.residuals.first[i]
        for i in range(count):
            values[i] *= self.scales[i]
            squares += values[i] * values[i]
        for run in range(self.width):
            products = 0
            for i in range(self.starts[run], self.starts[run + 1]):
                products += values[self.pairs[i, 0]] * values[self.pairs[i, 1]]
            products /= self.starts[run + 1] - self.starts[run]
            # A unit's own intercept can leave its place nothing but rounding error.
            out[run] = products * count / squares if squares > 1e-12 * count else 0
