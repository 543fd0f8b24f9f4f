"""The raw material of `diagnose`.

z1_t and z2_t are the means of q and q^2 - 1 over interval t, where q is the normal quantile.
"""
import numpy as np

from libc.math cimport sqrt

from ..c cimport dg_norms, row_pointer
from .grid cimport Grid, Kinks
from ..kernels cimport RowList, Seed, matrix, pad, require, vector
from .statistic cimport Conditional, Statistic, as_lags

# The cells along a covariate. Their number barely moves the statistic: it is smooth in v.
FACTOR_GRID = 32


cdef double centre(double[::1] values, Py_ssize_t n, double* variance) noexcept nogil:
    """Take the mean out of the values, and return it."""
    cdef Py_ssize_t t
    cdef double mean = 0, squares = 0

    for t in range(n):
        mean += values[t]
    mean /= n
    for t in range(n):
        values[t] -= mean
        squares += values[t] * values[t]
    variance[0] = squares / n
    return mean


cdef class Checks(Statistic):
    """In order:

    - n^-1/2 sum z2; the observed less the expected zeros (0 unless `zeros`); the weighted S1;
    - the variances of z1 and of z2, and the mean over t of the integral of (I_t(u) - u)^2;
    - the observed zeros (0 unless `zeros`);
    - the autocorrelation of z1 at each lag;
    - for each factor, the CvM of n^-1/2 sum (I_t(u) - u) (J_t(v) - v);
    - n^-1/2 sum (z1 - mean z1) b for each row b of `basis`, and then the same with z2.

    Rows 2i and 2i + 1 of `factors` are the intervals of factor i under its own empirical cdf.
    """

    cdef bint zeros
    cdef Py_ssize_t[::1] lags
    cdef const double[:, ::1] factors, basis
    cdef double[::1] first, second, along
    cdef Py_ssize_t cells
    cdef RowList scores, rows
    cdef Kinks kinks, factor
    cdef Grid grid

    def __init__(self, Py_ssize_t n, lags, Py_ssize_t size, bint zeros,
                 const double[:, ::1] factors not None, const double[:, ::1] basis not None):
        require(factors.shape[0] % 2 == 0 and min(factors.shape[1], basis.shape[1]) >= pad(n),
                "padded rows, two for each factor")
        Statistic.__init__(self, n, 7 + len(lags) + factors.shape[0] // 2 + 2 * basis.shape[0])
        self.lags = as_lags(lags, n)
        self.zeros = zeros
        self.factors, self.basis = factors, basis
        self.first, self.second = matrix(2, n)
        self.cells = FACTOR_GRID
        self.along = vector(self.cells)
        np.asarray(self.along)[:self.cells] = (np.arange(self.cells) + 0.5) / self.cells
        self.kinks, self.factor = Kinks(n), Kinks(n)
        self.grid = Grid(size, self.cells)
        self.scores, self.rows = RowList(2), RowList(basis.shape[0])
        self.scores.at[0], self.scores.at[1] = &self.first[0], &self.second[0]
        for i in range(basis.shape[0]):
            self.rows.at[i] = &self.basis[i, 0]

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i, t, n = self.n, n_lags = self.lags.shape[0]
        cdef double a, b
        cdef double* projections = out + self.width - 2 * self.rows.size

        for i in range(self.width):
            out[i] = 0
        if self.zeros:
            data.cdf(0, False, self.first, self.second)
            for t in range(n):
                out[1] += (data.y[t] == 0) - self.second[t]
                out[6] += data.y[t] == 0
        self.kernels.normal_scores(&data.lower[0], &data.upper[0], n, &self.first[0],
                                   &self.second[0])
        centre(self.first, n, out + 3)
        out[0] = centre(self.second, n, out + 4) * sqrt(n)
        for t in range(n):
            a, b = data.lower[t], 1 - data.upper[t]
            out[5] += a * a * a + b * b * b + (1 - a - b) * (a * a - a * b + b * b)
        out[5] /= 3 * n
        self.kernels.products(self.scores.at, 2, self.rows.at, self.rows.size, NULL, n,
                              projections, self.rows.size)
        for i in range(2 * self.rows.size):
            projections[i] /= sqrt(n)
        self.autocorrelate(n * out[3], out + 7)

        self.kinks.find(&data.lower[0], &data.upper[0], self.grid.size)
        self.grid.accumulate(self.kinks, NULL)
        out[2] = self.shape()
        for i in range(self.factors.shape[0] // 2):
            out[7 + n_lags + i] = self.dependence(i)

    cdef void autocorrelate(self, double squares, double* out) noexcept nogil:
        cdef Py_ssize_t j
        cdef row_pointer now = &self.first[0]
        cdef row_pointer later

        for j in range(self.lags.shape[0] if squares > 1e-12 else 0):
            later = &self.first[self.lags[j]]
            self.kernels.products(&now, 1, &later, 1, NULL, self.n - self.lags[j], out + j, 0)
            out[j] /= squares

    cdef double shape(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double u, total = 0
        for i in range(self.grid.size):
            u = self.grid.points[i]
            total += (self.grid.curve[i] - self.n * u)**2 / (u * (1 - u))
        return total / self.n / self.grid.size

    cdef double dependence(self, Py_ssize_t i) noexcept nogil:
        # sum_t J_t(v) is n v, which leaves sum_t I_t(u) J_t(v) - v sum_t I_t(u).
        cdef dg_norms norms
        self.factor.find(&self.factors[2 * i, 0], &self.factors[2 * i + 1, 0], self.cells)
        self.kernels.scatter(&self.kinks.view, 0, &self.factor.view, NULL, self.n,
                             &self.grid.cells[0, 0], self.grid.stride)
        norms = self.kernels.sweep(&self.grid.cells[0, 0], self.grid.stride, self.grid.size,
                                   self.cells, True, &self.grid.curve[0], &self.along[0],
                                   &self.grid.state[0], NULL)
        return norms.squares / self.n / self.grid.size / self.cells
