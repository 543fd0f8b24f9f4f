"""Predictors: the index of each row and its gradient. Here are the two that are linear."""
import numpy as np

from ..c cimport DG_LOG, row_pointer
from ..families.family cimport Ordered
from ..kernels cimport active, matrix, pad, require, vector

# The rows in one block of a pass: few enough that its derivatives stay in the nearest cache.
cdef Py_ssize_t BLOCK = 256


cdef class Predictor:
    """index_t = x_t'b + offset_t.

    `design` has one padded row for each covariate. Starting values assume that those rows are
    orthogonal with mean square 1.
    """

    def __init__(self, Family family not None, const double[:, ::1] design not None,
                 const double[::1] offset, Py_ssize_t n_dynamic=0):
        self.kernels = active()
        self.family = family
        self.n = family.n
        self.has_offset = offset is not None
        require(self.n > 0 and n_dynamic >= 0, "a family with rows")
        require(design.shape[1] >= pad(self.n), "a padded design")
        require(offset is None or offset.shape[0] >= pad(self.n), "a padded offset")
        self.design = design
        self.offset = offset
        self.n_static = design.shape[0]
        self.size = self.n_static + n_dynamic
        self.block = min(BLOCK, self.n)
        self.n_starts = 1
        self.jacobian = RowList(self.size)

    cdef void constrain(self, Objective f) noexcept:
        """Set the constraints on the predictor's parameters."""

    cdef void begin(self) noexcept nogil:
        """Take from an observed series what stays fixed in its replicates."""

    cdef void observe(self) noexcept nogil:
        """Take note of a new response."""

    cdef void guess(self, Py_ssize_t attempt, double[::1] theta) noexcept nogil:
        """Starting values, into zeros: for counts, least squares on log(y + 1/2)."""
        cdef Py_ssize_t i, t
        cdef row_pointer target = &self.family.index[0]
        cdef row_pointer row

        if not self.family.log_mean:
            return
        for t in range(pad(self.n)):
            self.family.index[t] = self.family.y[t] + 0.5 if t < self.n else 1
        self.kernels.map(DG_LOG, target, self.n, &self.family.index[0])
        for t in range(self.n if self.has_offset else 0):
            self.family.index[t] -= self.offset[t]
        for i in range(self.n_static):
            row = &self.design[i, 0]
            self.kernels.products(&target, 1, &row, 1, NULL, self.n, &theta[i], 1)
            theta[i] /= self.n

    cdef void regress(self, const double[::1] theta, RowList rows, Py_ssize_t first,
                      Py_ssize_t count) noexcept nogil:
        """Point the first rows at the covariates, and set the index to x'b + offset."""
        cdef Py_ssize_t i
        for i in range(self.n_static):
            rows.at[i] = &self.design[i, first]
        self.kernels.combine(rows.at, &theta[0], self.n_static,
                             &self.offset[first] if self.has_offset else NULL, count,
                             &self.family.index[first])

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        """Set the index of a block and, if asked, its gradient. False if it overflows."""
        self.regress(theta, self.jacobian, first, count)
        return True

    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        """Account for the second derivatives of the index, in f or in the family's terms."""

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        """Draw a new response. False if it explodes."""
        self.regress(theta, self.jacobian, 0, self.n)
        return self.family.draw(stream)


cdef class Lagged(Predictor):
    """The paper's Example 1: x_t'b + offset_t + sum_j rho_j Y_{t-j}, with Y coded 1 .. K.

    With `dummies`, each lag has an effect for every category but the first.
    """

    cdef Ordered ordered
    cdef Py_ssize_t[::1] lags
    cdef Py_ssize_t per_lag
    cdef bint dummies
    cdef double[:, ::1] rows, effects

    def __init__(self, Ordered family not None, design, offset, lags, bint dummies):
        require(len(lags) > 0 and min(lags) > 0, "positive lags")
        self.per_lag = family.categories - 1 if dummies else 1
        Predictor.__init__(self, family, design, offset, len(lags) * self.per_lag)
        self.ordered = family
        self.dummies = dummies
        self.lags = np.array(lags, np.intp)
        self.lead = max(lags)
        self.history = vector(self.lead + self.n)
        self.rows = matrix(self.size - self.n_static, self.n)
        self.effects = np.zeros((len(lags), family.categories))

    cdef void observe(self) noexcept nogil:
        cdef Py_ssize_t j, k, t, row, shift

        for t in range(self.n):
            self.history[self.lead + t] = self.family.y[t]
        for j in range(self.lags.shape[0]):
            shift = self.lead - self.lags[j]
            for k in range(self.per_lag):
                row = j * self.per_lag + k
                if self.dummies:
                    for t in range(self.n):
                        self.rows[row, t] = self.history[shift + t] == k + 1
                else:
                    for t in range(self.n):
                        self.rows[row, t] = self.history[shift + t] + 1

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        cdef Py_ssize_t i, p = self.n_static

        self.regress(theta, self.jacobian, first, count)
        for i in range(p, self.size):
            self.jacobian.at[i] = &self.rows[i - p, first]
        self.kernels.combine(self.jacobian.at + p, &theta[p], self.size - p,
                             &self.family.index[first], count, &self.family.index[first])
        return True

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t j, k, t, at
        cdef double latent

        for j in range(self.lags.shape[0]):
            at = self.n_static + j * self.per_lag
            for k in range(self.ordered.categories):
                if self.dummies:
                    self.effects[j, k] = theta[at + k - 1] if k else 0
                else:
                    self.effects[j, k] = theta[at] * (k + 1)
        self.regress(theta, self.jacobian, 0, self.n)
        self.ordered.draw_errors(stream)
        for t in range(self.n):
            latent = self.family.index[t] + self.family.lower[t]
            for j in range(self.lags.shape[0]):
                latent += self.effects[j, <Py_ssize_t>self.history[self.lead + t - self.lags[j]]]
            self.family.y[t] = self.ordered.classify(latent)
            self.history[self.lead + t] = self.family.y[t]
        return True
