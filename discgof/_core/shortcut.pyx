"""The draw and the first step of a refit, from tables, for a static ordered or Poisson model.

Every replicate is drawn at the same estimate, and its refit starts there. So each row's cdf and
scores can be looked up, and the sample's information serves for the first step. The draws are
those of the family itself, and the solver goes on from that step to the full maximum.
"""
import numpy as np

from libc.math cimport fabs

from .c cimport dg_stream, row_pointer
from .kernels cimport RESPONSE, fill_uniform, open_stream, pad, require, vector


cdef class Shortcut:
    """`cdf[k]` is F_t(k). An ordered model has the kernel's `scores`; counts have `mean`."""

    def __init__(self, Model model not None, cdf, scores, mean, inverse):
        n, cuts = model.family.n, model.family.size
        self.model, self.cdf, self.scores, self.mean = model, cdf, scores, mean
        self.inverse = inverse
        require(model.predictor.size == model.predictor.n_static and model.family.base is None
                and inverse.shape == (model.size, model.size), "a static model")
        require(cdf.shape[1] >= pad(n) and (
            len(cdf) == cuts == model.family.categories - 1
            and scores.shape == (2 * cuts, cdf.shape[1]) if model.family.categories
            else cuts == 0 and len(mean) >= pad(n)), "padded tables")
        self.score = vector(n)
        self.gradient, self.start = np.zeros((2, model.size + 1))
        self.covariates = RowList(model.predictor.size)
        for i in range(self.covariates.size):
            self.covariates.at[i] = &model.predictor.design[i, 0]

    cdef void draw(self, const Seed* seed) noexcept nogil:
        cdef dg_stream stream = open_stream(seed, RESPONSE)
        cdef Py_ssize_t t, n = self.model.family.n
        cdef double* y = &self.model.family.y[0]
        cdef double rows = self.cdf.shape[0]

        fill_uniform(&stream, self.score, n)
        self.model.family.kernels.count_exceeded(&self.cdf[0, 0], self.cdf.shape[1],
                                                 self.cdf.shape[0], &self.score[0], n, y)
        for t in range(0 if self.model.family.categories else n):
            if y[t] == rows:    # beyond the table
                y[t] = self.model.family.draw_row(t, self.mean[t], self.score[t], &stream)

    cdef bint step(self, const double[::1] theta) noexcept nogil:
        """Set `start` to one scoring step from theta. False if that is no place to start from."""
        cdef Py_ssize_t i, j, t, n = self.model.family.n, p = self.covariates.size
        cdef row_pointer score = &self.score[0]
        cdef const double* y = &self.model.family.y[0]
        cdef double step

        for i in range(self.model.size):
            self.gradient[i] = 0
        if self.model.family.categories:
            self.model.family.kernels.tabled_scores(&self.scores[0, 0], self.scores.shape[1],
                                                    self.cdf.shape[0], y, n, &self.score[0],
                                                    &self.gradient[p])
        else:
            for t in range(n):
                self.score[t] = y[t] - self.mean[t]
        self.model.family.kernels.products(&score, 1, self.covariates.at, p, NULL, n,
                                           &self.gradient[0], 0)
        for i in range(self.model.size):
            step = 0
            for j in range(self.model.size):
                step += self.inverse[i, j] * self.gradient[j]
            self.start[i] = theta[i] + step
            if not fabs(step) < 1:
                return False
        return not self.model.family.lacking and self.model.family.assume(&self.start[p])
