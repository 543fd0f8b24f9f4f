"""INGARCH on one series without gaps, whose offset starts at 0, a whole row at a time.

Each row of the gradient is an input passed through the filter 1 / (1 - sum_j a_j L^j), and the
adjoint is the same filter run backwards. Before the sample, the deviation from the
level is `rest`: x_1'c / (1 - sum b - sum a) under the start "level", and otherwise 0.
"""
import numpy as np

from libc.math cimport exp, log, log1p

from ..c cimport DG_LOG1P, dg_stream, row_pointer
from ..kernels cimport fill_uniform, matrix, pad, vector, require
from ..newton cimport Objective
from .ingarch cimport Autoregression


cdef class Unbroken(Autoregression):
    """The quick form of INGARCH, for one series without gaps."""

    cdef Py_ssize_t[::1] obs_lags, mean_lags
    cdef Py_ssize_t margin
    cdef double start, rest, room
    cdef bint at_rest
    cdef double[::1] past, deviation    # these and `rows` have `margin` values before the sample
    cdef double[::1] adjoint, totals

    def __init__(self, family, design, offset, obs_lags, mean_lags, logarithmic, init):
        Autoregression.__init__(self, family, design, offset, obs_lags, mean_lags, logarithmic,
                                init)
        require(not self.family.whole, "a family without effects")
        self.obs_lags, self.mean_lags = np.array(obs_lags, np.intp), np.array(mean_lags, np.intp)
        self.at_rest = init == "level" and np.asarray(design)[1:, 0].any()
        self.margin = pad(max(self.lags))
        self.past, self.deviation, self.adjoint = matrix(3, self.margin + self.n)
        self.rows = matrix(self.size, self.margin + self.n)
        self.totals = vector(self.size)
        for i in range(self.size):
            self.jacobian.at[i] = &self.rows[i, self.margin]

    cdef void begin(self) noexcept nogil:
        if self.from_first:
            self.start = log1p(self.family.y[0]) if self.logarithmic else self.family.y[0]

    cdef void observe(self) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(pad(self.n)):
            self.past[self.margin + t] = self.family.y[t] if t < self.n else 0
        if self.logarithmic:
            self.kernels.map(DG_LOG1P, &self.past[self.margin], self.n, &self.past[self.margin])

    cdef void prepare(self, const double[::1] theta) noexcept nogil:
        """Set the values before the sample, and the deviation to what the covariates add."""
        cdef Py_ssize_t t

        self.add_up(theta, &self.deviation[self.margin])
        self.room = 1
        for t in range(self.n_static, self.size):
            self.room -= theta[t]
        self.rest = self.deviation[self.margin] / self.room if self.at_rest else 0
        for t in range(self.margin):
            self.past[t] = theta[0] + self.rest if self.levelled else self.start
            self.deviation[t] = self.rest if self.levelled else self.start

    cdef void smooth(self, const double[::1] theta, double* row, Py_ssize_t way) noexcept nogil:
        """Apply the filter in place: forwards from `row` if way is 1, backwards if it is -1."""
        cdef Py_ssize_t j, t, count = self.mean_lags.shape[0]
        cdef double a, value, following

        if count == 1 and self.mean_lags[0] == 1:
            # Two rows at a time halve the chain of operations that wait for each other.
            a, value = theta[self.first_mean], row[-way]
            for _ in range(self.n // 2):
                following = row[way] + a * row[0]
                row[0] += a * value
                row[way] = value = following + a * a * value
                row += 2 * way
            if self.n % 2:
                row[0] += a * value
        elif count:
            for t in range(self.n):
                value = row[way * t]
                for j in range(count):
                    value += theta[self.first_mean + j] * row[way * (t - self.mean_lags[j])]
                row[way * t] = value

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        cdef Py_ssize_t i, t, shift, margin = self.margin
        cdef double b, level = theta[0] if self.levelled else 0

        self.prepare(theta)
        for i in range(self.n_static, self.first_mean):
            b, shift = theta[i], margin - self.obs_lags[i - self.n_static]
            for t in range(count):
                self.deviation[margin + t] += b * (self.past[shift + t] - level)
        self.smooth(theta, &self.deviation[margin], 1)
        for t in range(count):
            self.mean[t] = level + self.deviation[margin + t]
        if not self.set_index():
            return False
        if derivatives:
            self.differentiate(theta, level)
        return True

    cdef void differentiate(self, const double[::1] theta, double level) noexcept nogil:
        """The gradient of m_t."""
        cdef Py_ssize_t i, j, t, n = self.n, margin = self.margin
        cdef const double* source
        cdef double less

        for i in range(self.size):
            less = 0
            if i < self.n_static:
                source = &self.design[i, 0]
            elif i < self.first_mean:
                source, less = &self.past[margin - self.obs_lags[i - self.n_static]], level
            else:
                source = &self.deviation[margin - self.mean_lags[i - self.first_mean]]
            if i or not self.levelled:
                for t in range(n):
                    self.rows[i, margin + t] = source[t] - less
            else:
                for t in range(n):
                    self.rows[0, margin + t] = 0
                for j in range(self.obs_lags.shape[0]):
                    less = theta[self.n_static + j]
                    for t in range(self.obs_lags[j], n):
                        self.rows[0, margin + t] -= less
            if i and self.at_rest:
                less = (self.design[i, 0] if i < self.n_static else self.rest) / self.room
                for t in range(margin):
                    self.rows[i, t] = less
                for j in range(self.obs_lags.shape[0]):
                    for t in range(min(n, self.obs_lags[j])):
                        self.rows[i, margin + t] += theta[self.n_static + j] * less
            self.smooth(theta, &self.rows[i, margin], 1)
        for t in range(n if self.levelled else 0):
            self.rows[0, margin + t] += 1

    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        cdef Py_ssize_t i, j, t, lag, n = self.n
        cdef row_pointer shifted
        cdef double total = 0

        self.unlog()
        if f.brief:
            return
        for t in range(n):
            self.adjoint[t] = self.family.score[t]
        self.smooth(theta, &self.adjoint[n - 1], -1)

        for i in range(self.first_mean, self.size):
            shifted = &self.adjoint[self.mean_lags[i - self.first_mean]]
            for j in range(self.size):
                self.totals[j] = 0
            self.kernels.products(&shifted, 1, self.jacobian.at, self.size, NULL, n,
                                  &self.totals[0], 0)
            for j in range(self.size):
                f.information[max(i, j), min(i, j)] -= self.totals[j] * (2 if i == j else 1)
        if self.levelled:   # every lag is measured from the level
            for t in range(n):
                total += self.adjoint[t]
            for i in range(self.n_static, self.size):
                lag = (self.obs_lags[i - self.n_static] if i < self.first_mean
                       else self.mean_lags[i - self.first_mean])
                f.information[i, 0] += total
                for t in range(lag):
                    f.information[i, 0] -= self.adjoint[t]
        if self.at_rest:
            self.add_start_curvature(theta, f)

    cdef void add_start_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        """Each lag that reaches before the sample multiplies `rest`, which is itself curved."""
        cdef Py_ssize_t i, j, t
        cdef double weight = 0, early

        for i in range(self.n_static, self.size):
            early = 0
            for t in range(min(self.n, self.lags[i - self.n_static])):
                early += self.adjoint[t]
            weight += theta[i] * early / self.room
            self.totals[i] = early
        for i in range(self.n_static, self.size):
            for j in range(1, self.size):
                f.information[max(i, j), min(i, j)] -= (
                    (self.totals[i] + weight) * self.rows[j, 0] * (2 if i == j else 1))

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t j, t, at
        cdef double d, mu, y, level = theta[0] if self.levelled else 0

        self.prepare(theta)
        fill_uniform(stream, self.family.lower, self.n)
        for t in range(self.n):
            at = self.margin + t
            d = self.deviation[at]
            for j in range(self.mean_lags.shape[0]):
                d += theta[self.first_mean + j] * self.deviation[at - self.mean_lags[j]]
            for j in range(self.obs_lags.shape[0]):
                d += theta[self.n_static + j] * (self.past[at - self.obs_lags[j]] - level)
            self.deviation[at] = d
            mu = level + d
            if self.logarithmic:
                mu = exp(mu + (self.offset[t] if self.has_offset else 0))
            y = self.family.draw_row(t, mu, self.family.lower[t], stream)
            if y < 0:
                return False
            self.family.y[t] = y
            self.past[at] = log(y + 1) if self.logarithmic else y
        return True
