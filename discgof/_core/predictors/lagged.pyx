"""Predictors in which earlier categories enter as covariates.

`sources[j, t]` is the place in the series of row t's j-th lag. The series has the `lead` starting
values first, so any pattern of units and gaps is one table.
"""
import numpy as np

from libc.math cimport exp

from ..c cimport dg_stream, dg_uniform
from ..families.family cimport Family
from ..families.multinomial cimport MultinomialFamily
from ..families.ordered cimport OrderedFamily
from ..kernels cimport matrix, require, vector
from .linear cimport Predictor


cdef class Remembering(Predictor):
    """Keeps `rows` at the lags: their codes 1 .. K, or a dummy for each category but the first."""

    cdef const Py_ssize_t[:, ::1] sources
    cdef Py_ssize_t n_lags, per_lag
    cdef bint dummies
    cdef double[:, ::1] rows

    cdef void remember(self, sources, Py_ssize_t lead, bint dummies) except *:
        sources = np.ascontiguousarray(sources, np.intp)
        require(sources.shape[1] == self.n and sources.min() >= 0
                and np.all(sources < lead + np.arange(self.n)), "lags that lie in the past")
        self.sources, self.lead, self.dummies = sources, lead, dummies
        self.n_lags, self.per_lag = len(sources), self.family.categories - 1 if dummies else 1
        self.history = vector(lead + self.n)

    cdef void observe(self) noexcept nogil:
        cdef Py_ssize_t j, k, t
        cdef double category, shift = not self.dummies
        cdef double* row
        cdef double* past

        for t in range(self.n):
            self.history[self.lead + t] = self.family.y[t]
        for j in range(self.n_lags):
            past = &self.rows[j * self.per_lag, 0]
            for t in range(self.n):
                past[t] = self.history[self.sources[j, t]] + shift
            for k in range(self.per_lag if self.dummies else 0, 0, -1):     # the codes' row last
                row, category = &self.rows[j * self.per_lag + k - 1, 0], k
                for t in range(self.n):
                    row[t] = 1.0 if past[t] == category else 0.0


cdef class Lagged(Remembering):
    """The paper's Example 1: x_t'b + offset_t + sum_j rho_j Y_{t-j}, in an ordered family."""

    cdef OrderedFamily ordered
    cdef double[:, ::1] effects

    def __init__(self, Family family not None, design, offset, sparse, sources, Py_ssize_t lead,
                 bint dummies):
        self.ordered = family if family.base is None else family.base
        count = len(sources) * (family.categories - 1 if dummies else 1)
        Predictor.__init__(self, family, design, offset, sparse, count)
        self.remember(sources, lead, dummies)
        self.rows = matrix(count, self.n)
        self.effects = np.zeros((self.n_lags, family.categories))

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        cdef Py_ssize_t i, p = self.n_static

        self.regress(theta, self.jacobian, first, count)
        for i in range(self.rows.shape[0]):
            self.jacobian.at[p + i] = &self.rows[i, first]
        self.kernels.combine(self.jacobian.at + p, &theta[p], self.rows.shape[0],
                             &self.family.index[first], count, &self.family.index[first])
        return True

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t j, k, t, at
        cdef double latent

        for j in range(self.n_lags):
            at = self.n_static + j * self.per_lag
            for k in range(self.ordered.categories):
                if self.dummies:
                    self.effects[j, k] = theta[at + k - 1] if k else 0
                else:
                    self.effects[j, k] = theta[at] * (k + 1)
        self.regress(theta, self.jacobian, 0, self.n)
        self.family.perturb(stream)
        self.ordered.draw_errors(stream)
        for t in range(self.n):
            latent = self.family.index[t] + self.family.lower[t]
            for j in range(self.n_lags):
                latent += self.effects[j, <Py_ssize_t>self.history[self.sources[j, t]]]
            self.family.y[t] = self.ordered.classify(t, latent)
            self.history[self.lead + t] = self.family.y[t]
        return True


cdef class Chain(Remembering):
    """For the multinomial logit. The last rows of `side`, its design, are the lags' dummies."""

    cdef MultinomialFamily choice
    cdef double[:, ::1] indexes

    def __init__(self, MultinomialFamily family not None, side, sources, Py_ssize_t lead):
        Predictor.__init__(self, family, matrix(0, family.n), None)
        self.remember(sources, lead, True)
        self.choice = family
        require(len(side) == family.side.shape[0] >= self.n_lags * self.per_lag, "room for lags")
        self.rows = side[len(side) - self.n_lags * self.per_lag:]
        self.indexes = matrix(family.categories, self.n)

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t j, k, t, past, categories = self.choice.categories
        cdef Py_ssize_t width = self.choice.side.shape[0], static = width - self.rows.shape[0]
        cdef double top, total

        self.rows[:, :] = 0
        for k in range(1, categories):
            self.choice.side_index(&theta[(k - 1) * width], 0, self.n, &self.indexes[k, 0])
        for t in range(self.n):
            top = total = 0
            for k in range(1, categories):
                for j in range(self.n_lags):
                    past = <Py_ssize_t>self.history[self.sources[j, t]]
                    if past:
                        self.indexes[k, t] += theta[
                            (k - 1) * width + static + j * self.per_lag + past - 1]
                top = max(top, self.indexes[k, t])
            for k in range(categories):
                self.choice.chances[k, 0] = exp(self.indexes[k, t] - top)
                total += self.choice.chances[k, 0]
            self.family.y[t] = self.choice.choose(0, total * dg_uniform(stream))
            self.history[self.lead + t] = self.family.y[t]
        return True
