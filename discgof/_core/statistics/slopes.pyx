"""The scores of random slopes."""
import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memset

from ..kernels cimport Seed, require
from .residuals cimport Reader
from .statistic cimport Conditional

cpdef enum SlopeSum:
    SQUARES     # of S, a level's sum of r x: the score of a slope's variance, but for a constant
    OWN         # of the rows' r x, which is what those come to if the rows are independent
    PRODUCTS    # of S with the level's sum of r: the score of its covariance with the intercept


cdef class SlopeScores(Reader):
    """The three `SlopeSum`s for each covariate x. `covariates` has one column for each."""

    cdef const int32_t[::1] levels
    cdef const double[:, ::1] covariates
    cdef double[:, ::1] sums    # for each level: of r x for each x, and then of r

    def __init__(self, residuals, levels, const double[:, ::1] covariates not None):
        Reader.__init__(self, residuals, 3 * covariates.shape[1])
        require(levels.shape == (self.n,) and levels.min() >= 0 and covariates.shape[0] == self.n,
                "a level and covariates for each row")
        self.levels, self.covariates = levels, covariates
        self.sums = np.zeros((levels.max() + 1, covariates.shape[1] + 1))

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i, t, level, count = self.covariates.shape[1]
        cdef double* sums
        cdef double score, term

        memset(out, 0, self.width * sizeof(double))
        memset(&self.sums[0, 0], 0, self.sums.shape[0] * (count + 1) * sizeof(double))
        for t in range(self.n):
            score, sums = self.residuals.score[t], &self.sums[self.levels[t], 0]
            sums[count] += score
            for i in range(count):
                term = score * self.covariates[t, i]
                sums[i] += term
                out[3 * i + <int>OWN] += term * term
        for level in range(self.sums.shape[0]):
            sums = &self.sums[level, 0]
            for i in range(count):
                out[3 * i + <int>SQUARES] += sums[i] * sums[i]
                out[3 * i + <int>PRODUCTS] += sums[i] * sums[count]
