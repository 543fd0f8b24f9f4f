"""Draws from the Gaussian limit of S1 and S2, by multipliers on panels of simulated rows.

Under the model S1 is a sum of the martingale differences C_t(u) = I_t(u) - u, and S2[j] one of

    D_t(u1, u2) = C_t(u1) I_{t-j}(u2) + u1 C_t(u2).

With normal multipliers xi, sum_t xi_t D_t has the covariance of D. Making xi orthogonal to the
rows' scores subtracts L' Psi L from it, since L is the covariance of D with the score. The sum
is a weighted form of the usual scatter, so no covariance matrix is ever formed.
"""
import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from ..c cimport dg_kernels, dg_pairs, dg_stream, row_pointer
from .grid cimport Grid, Kinks
from ..kernels cimport (MULTIPLIERS, RowList, Seed, Stop, active, as_seed, fill_uniform,
                        open_stream, pad, require, vector)

# Consecutive draws share a panel, which then stays in the cache.
cdef Py_ssize_t RUN = 8


cdef class Limit:
    """`ends[p]` has two rows of interval ends for panel p, and two more for each lag's partners.

    `scores[p]` has rows that are orthonormal or zero, and span the panel's scores.
    """

    cdef const dg_kernels* kernels
    cdef const double[:, :, ::1] ends, scores
    cdef Py_ssize_t n, n_lags
    cdef double[::1] xi, loadings
    cdef RowList rows
    cdef Kinks now, before
    cdef Grid grid, picture
    cdef Stop stop

    def __init__(self, Py_ssize_t n, const double[:, :, ::1] ends not None,
                 const double[:, :, ::1] scores not None, Py_ssize_t size, Py_ssize_t curve_size,
                 Stop stop not None):
        require(ends.shape[0] == scores.shape[0] > 0 and ends.shape[1] % 2 == 0 < ends.shape[1]
                and scores.shape[1] < n and min(ends.shape[2], scores.shape[2]) >= pad(n),
                "padded panels of matching shapes")
        self.kernels = active()
        self.n, self.n_lags = n, ends.shape[1] // 2 - 1
        self.ends, self.scores = ends, scores
        self.xi, self.loadings = vector(n), vector(scores.shape[1])
        self.rows = RowList(scores.shape[1])
        self.now, self.before = Kinks(n), Kinks(n)
        self.grid, self.picture = Grid(size, size if self.n_lags else 0), Grid(curve_size, 0)
        self.stop = stop

    cdef double draw_multipliers(self, Py_ssize_t panel, const Seed* seed) noexcept nogil:
        """Returns their sum."""
        cdef dg_stream stream = open_stream(seed, MULTIPLIERS)
        cdef row_pointer xi = &self.xi[0]
        cdef Py_ssize_t i
        cdef double total = 0

        fill_uniform(&stream, self.xi, self.n)
        for i in range(self.n, pad(self.n)):
            self.xi[i] = 0.5
        self.kernels.link_quantile(0, xi, self.n, &self.xi[0])
        for i in range(self.rows.size):
            self.rows.at[i] = &self.scores[panel, i, 0]
            self.loadings[i] = 0
        self.kernels.products(&xi, 1, self.rows.at, self.rows.size, NULL, self.n,
                              &self.loadings[0], 0)
        for i in range(self.rows.size):
            self.loadings[i] = -self.loadings[i]
        self.kernels.combine(self.rows.at, &self.loadings[0], self.rows.size, xi, self.n,
                             &self.xi[0])
        for i in range(self.n):
            total += self.xi[i]
        return total

    cdef void draw(self, Py_ssize_t panel, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i, j, size = self.grid.size
        cdef double total = self.draw_multipliers(panel, seed)
        cdef double scale = 1 / sqrt(self.n - self.rows.size)
        cdef dg_pairs alike = dg_pairs(self.n, 0, NULL, NULL)
        cdef double* curve = out + 2 + 2 * self.n_lags

        self.now.find(&self.ends[panel, 0, 0], &self.ends[panel, 1, 0], self.picture.size)
        self.picture.accumulate(self.now, &self.xi[0])
        self.picture.curve_norms(total, scale, out)
        for i in range(self.picture.size):
            curve[i] = self.picture.curve[i]
        if size != self.picture.size:
            self.now.find(&self.ends[panel, 0, 0], &self.ends[panel, 1, 0], size)
            self.grid.accumulate(self.now, &self.xi[0])
            self.grid.curve_norms(total, scale, out)

        for j in range(1, 1 + self.n_lags):
            if self.stop.raised:
                return
            # sum xi D = sum xi I_t(u1) I_{t-j}(u2) - u1 sum xi (I_{t-j}(u2) - C_t(u2))
            self.grid.accumulate(self.now, &self.xi[0])
            for i in range(size):
                self.grid.centre[i] = total * self.grid.points[i] - self.grid.curve[i]
            self.before.find(&self.ends[panel, 2 * j, 0], &self.ends[panel, 2 * j + 1, 0], size)
            self.grid.accumulate(self.before, &self.xi[0])
            for i in range(size):
                self.grid.centre[i] += self.grid.curve[i]
            self.kernels.scatter(&self.now.view, &self.before.view, &alike, &self.xi[0],
                                 &self.grid.cells[0, 0], self.grid.stride)
            self.grid.surface_norms(True, scale, out + 2 * j, NULL)

    def run(self, const uint64_t[::1] key not None, uint64_t first, Py_ssize_t count):
        """One row a draw: CvM and KS of S1, then of S2 at each lag, then S1 itself."""
        cdef double[:, ::1] rows = np.zeros((count, 2 + 2 * self.n_lags + self.picture.size))
        cdef Seed seed = as_seed(key, first)
        cdef Py_ssize_t b

        with nogil:
            for b in range(count):
                if self.stop.raised:
                    break
                seed.replicate += 1
                self.draw((first + b) // RUN % self.ends.shape[0], &seed, &rows[b, 0])
        return np.asarray(rows)
