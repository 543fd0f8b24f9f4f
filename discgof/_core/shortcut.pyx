"""The draw and the first step of a refit, from tables, for the commonest static models.

Every replicate is drawn at the same estimate, and its refit starts there. So each row's cdf and
scores can be looked up, and the sample's information serves for the first step. The draws are
those of the family itself, and the solver goes on from that step to the full maximum.
"""
import numpy as np

from .kernels import link_cdf

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from .c cimport dg_stream, row_pointer
from .kernels cimport RESPONSE, fill_uniform, matrix, open_stream, require, vector


cdef class Shortcut:
    """The model's index must be that of theta. `inverse` is the inverse of its information.

    For categories, the first rows of `table` are F_t(0), F_t(1), ...
    """

    def __init__(self, CoreModel model not None, const double[:, ::1] covariates not None, table,
                 inverse):
        require(model.predictor.size == model.predictor.n_static and model.family.base is None
                and inverse.shape == (model.size, model.size), "a static model")
        self.model, self.family, self.inverse = model, model.family, inverse
        self.table = matrix(len(table), self.family.n)
        np.asarray(self.table)[:, :self.family.n] = table
        self.score = vector(self.family.n)
        self.gradient, self.start = np.zeros((2, model.size + 1))
        self.covariates = RowList(covariates.shape[0])
        for i in range(self.covariates.size):
            self.covariates.at[i] = &covariates[i, 0]

    cdef bint draw(self, const Seed* seed) noexcept nogil:
        cdef dg_stream stream = open_stream(seed, RESPONSE)

        fill_uniform(&stream, self.score, self.family.n)
        self.family.kernels.count_exceeded(&self.table[0, 0], self.table.shape[1],
                                           self.family.categories - 1, &self.score[0],
                                           self.family.n, &self.family.y[0])
        return True

    cdef void add_gradient(self) noexcept nogil:
        """Of the response just drawn, at theta."""

    cdef void add_scores(self, Py_ssize_t first) noexcept nogil:
        """Add `score` times each covariate to the gradient, from this parameter on."""
        cdef row_pointer score = &self.score[0]
        self.family.kernels.products(&score, 1, self.covariates.at, self.covariates.size, NULL,
                                     self.family.n, &self.gradient[first], 0)

    cdef bint step(self, const double[::1] theta) noexcept nogil:
        """Set `start` to one scoring step from theta. False if that is no place to start from."""
        cdef Py_ssize_t i, j
        cdef double step

        memset(&self.gradient[0], 0, self.model.size * sizeof(double))
        self.add_gradient()
        for i in range(self.model.size):
            step = 0
            for j in range(self.model.size):
                step += self.inverse[i, j] * self.gradient[j]
            self.start[i] = theta[i] + step
            if not fabs(step) < 1:
                return False
        return (not self.family.lacking
                and self.family.assume(&self.start[self.model.predictor.size]))


cdef class OrderedShortcut(Shortcut):
    """After the cdf, the table has the rows that `tabled_scores` takes."""

    def __init__(self, int link, CoreModel model not None, theta, inverse):
        cuts = model.family.size
        require(0 < cuts == model.family.categories - 1, "an ordered model")
        bounds = theta[model.predictor.size:, None] - model.family.arrays()[2]
        cdf, _, density = link_cdf(link, bounds.ravel()).reshape(3, cuts, -1)
        mass = np.diff(cdf, axis=0, prepend=0, append=1).clip(1e-12)
        scores = np.stack([density / mass[:cuts], -density / mass[1:]], 1).reshape(2 * cuts, -1)
        Shortcut.__init__(self, model, model.predictor.design, np.vstack([cdf, scores]), inverse)

    cdef void add_gradient(self) noexcept nogil:
        cdef Py_ssize_t cuts = self.family.size
        self.family.kernels.tabled_scores(&self.table[cuts, 0], self.table.shape[1], cuts,
                                          &self.family.y[0], self.family.n, &self.score[0],
                                          &self.gradient[self.covariates.size])
        self.add_scores(0)


cdef class MultinomialShortcut(Shortcut):
    """The tables of a static multinomial logit."""

    def __init__(self, CoreModel model not None, theta, inverse):
        n, categories = model.family.n, model.family.categories
        require(0 < model.size == (categories - 1) * model.family.side.shape[0]
                and model.intervals(theta) is not None, "a multinomial model")
        cdf = [model.cdf(np.full(n, k, float)) for k in range(categories)]
        Shortcut.__init__(self, model, model.family.side, cdf, inverse)

    cdef void add_gradient(self) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef const double* y = &self.family.y[0]
        cdef const double* below
        cdef const double* through
        cdef double* score = &self.score[0]

        for k in range(1, self.family.categories):
            below, through = &self.table[k - 1, 0], &self.table[k, 0]
            for t in range(self.family.n):
                score[t] = (1.0 if y[t] == k else 0.0) - (through[t] - below[t])
            self.add_scores((k - 1) * self.covariates.size)


cdef class PoissonShortcut(Shortcut):
    """The table has only the index and the mean: a whole cdf takes longer to read than to sum."""

    def __init__(self, CoreModel model not None, theta, inverse):
        require(model.family.log_mean and not model.family.size, "a Poisson model")
        index = model.family.arrays()[2]
        Shortcut.__init__(self, model, model.predictor.design, [index, np.exp(index)], inverse)

    cdef bint draw(self, const Seed* seed) noexcept nogil:
        cdef dg_stream stream = open_stream(seed, RESPONSE)
        memcpy(&self.family.index[0], &self.table[0, 0], self.family.n * sizeof(double))
        return self.family.draw(&stream)

    cdef void add_gradient(self) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.family.n):
            self.score[t] = self.family.y[t] - self.table[1, t]
        self.add_scores(0)
