"""The evidence for a random effect on each level of a grouping."""
import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memset

from ..kernels cimport Seed, require
from .residuals cimport Reader
from .statistic cimport Conditional


cdef class LevelSquares(Reader):
    """For each column x of `covariates`, the sum over the levels of (their sum of z1 x)^2.

    Up to a constant, it is about the score of the variance of a random coefficient of x. The rows'
    own scores would need their information as a yardstick, which varies with the effects drawn;
    z1 has the same scale in every row. With short units that doubles the power.
    """

    cdef const int32_t[::1] levels
    cdef const double[:, ::1] covariates
    cdef double[:, ::1] sums

    def __init__(self, residuals, levels, const double[:, ::1] covariates not None):
        Reader.__init__(self, residuals, covariates.shape[1])
        require(levels.shape == (self.n,) and levels.min() >= 0 and covariates.shape[0] == self.n
                and self.width > 0, "a level and covariates for each row")
        self.levels, self.covariates = levels, covariates
        self.sums = np.zeros((levels.max() + 1, self.width))

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i, t, level

        memset(out, 0, self.width * sizeof(double))
        memset(&self.sums[0, 0], 0, self.sums.shape[0] * self.width * sizeof(double))
        for t in range(self.n):
            for i in range(self.width):
                self.sums[self.levels[t], i] += self.residuals.first[t] * self.covariates[t, i]
        for level in range(self.sums.shape[0]):
            for i in range(self.width):
                out[i] += self.sums[level, i] * self.sums[level, i]
