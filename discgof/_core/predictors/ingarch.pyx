"""The INGARCH predictor: m_t = b0 + sum_i b_i h(y_{t-i}) + sum_j a_j m_{t-j} + x_t'c.

The recursion runs on deviations d_t = m_t - level. Under the marginal start the level is
b0 / (1 - sum b - sum a), and it takes the place of b0 in theta: the start is then d = 0, and the
likelihood stays well conditioned as the sum nears 1. Under the other starts the level is 0.

Each row of the gradient is an input passed through the filter 1 / (1 - sum_j a_j L^j). Second
derivatives enter only as sum_t score_t d2m_t, so one backward pass of the same filter over the
scores (the adjoint) gives them all.
"""
import numpy as np

from libc.math cimport exp, fabs, log, log1p

from ..c cimport DG_LOG, DG_LOG1P, dg_stream, row_pointer
from ..families.family cimport Counts
from ..kernels cimport RowList, draw_count, fill_uniform, matrix, pad, require, vector
from ..newton cimport Objective
from .linear cimport Predictor

# The model's strict inequalities, closed just inside their ends. A single coefficient has more
# room than the sum, so that the two constraints never coincide.
SUM_LIMIT = 1 - 1e-6
SINGLE_LIMIT = 1 - 5e-7
LEAST_CONSTANT = 1e-10

# Starting values for sum b and sum a. The likelihood often has one maximum with little memory
# and one with much. The identity link uses only those without a negative sum.
STARTS = np.array([(0.3, 0.3), (0.05, 0.9), (0.1, 0.0), (0.01, 0.98), (0.25, 0.72),
                   (0.2, -0.7), (-0.1, 0.8)])


cdef class Ingarch(Predictor):
    """The first row of the design is the constant. `init` is "marginal", "zero" or "firstobs"."""

    cdef Counts counts
    cdef bint logarithmic, marginal, from_first
    cdef Py_ssize_t[::1] obs_lags, mean_lags
    cdef Py_ssize_t first_mean, margin
    cdef double start
    cdef const double[:, ::1] starts
    # These three have `margin` values before the sample.
    cdef double[::1] past, deviation
    cdef double[:, ::1] rows
    cdef double[::1] mean, adjoint, sums
    cdef RowList inputs

    def __init__(self, Counts family not None, design, offset, obs_lags, mean_lags,
                 bint logarithmic, str init):
        lags = [*obs_lags, *mean_lags]
        require(len(design) > 0 and min(lags, default=0) > 0, "a constant and positive lags")
        require(logarithmic or offset is None, "the log link for an offset")
        Predictor.__init__(self, family, design, offset, len(lags))
        self.counts = family
        self.logarithmic = logarithmic
        self.marginal, self.from_first = init == "marginal", init == "firstobs"
        self.obs_lags, self.mean_lags = np.array(obs_lags, np.intp), np.array(mean_lags, np.intp)
        self.first_mean = self.n_static + len(obs_lags)
        self.block = self.n
        self.starts = STARTS if logarithmic else STARTS[STARTS.min(axis=1) >= 0]
        self.n_starts = len(self.starts) if len(mean_lags) else 1
        self.margin = pad(max(lags))
        self.past, self.deviation, self.adjoint = matrix(3, self.margin + self.n)
        self.rows = matrix(self.size, self.margin + self.n)
        self.mean = vector(self.n)
        self.sums = vector(self.size)
        self.inputs = RowList(self.size)
        for i in range(self.size):
            self.jacobian.at[i] = &self.rows[i, self.margin]

    cdef void constrain(self, Objective f) noexcept:
        cdef Py_ssize_t i
        f.sum_from, f.sum_to, f.sum_limit = self.n_static, self.size, SUM_LIMIT
        for i in range(self.size):
            if not self.logarithmic:
                f.low[i] = 0 if i else LEAST_CONSTANT
            elif i >= self.n_static:
                f.low[i], f.high[i] = -SINGLE_LIMIT, SINGLE_LIMIT

    cdef void begin(self) noexcept nogil:
        if self.from_first:
            self.start = log1p(self.family.y[0]) if self.logarithmic else self.family.y[0]

    cdef void observe(self) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(pad(self.n)):
            self.past[self.margin + t] = self.family.y[t] if t < self.n else 0
        if self.logarithmic:
            self.kernels.map(DG_LOG1P, &self.past[self.margin], self.n, &self.past[self.margin])

    cdef void guess(self, Py_ssize_t attempt, double[::1] theta) noexcept nogil:
        cdef Py_ssize_t i, t
        cdef double b = self.starts[attempt, 0], a = 0, level = 0.1, typical = 0, exposure = 0

        for i in range(self.n_static, self.first_mean):
            theta[i] = b / self.obs_lags.shape[0]
        for i in range(self.first_mean, self.size):
            a = self.starts[attempt, 1]
            theta[i] = a / self.mean_lags.shape[0]
        for t in range(self.n):
            level += self.family.y[t]
            typical += self.past[self.margin + t] / self.n
            exposure += exp(self.offset[t]) if self.has_offset else 1
        level = log(level / exposure) if self.logarithmic else level / exposure
        theta[0] = level * (1 - a) - b * typical
        theta[0] /= 1 - a - b if self.marginal else self.design[0, 0]

    cdef void prepare(self, const double[::1] theta) noexcept nogil:
        """Set the values before the sample, and the deviation to what the covariates add."""
        cdef Py_ssize_t i, t

        for t in range(self.margin):
            self.past[t] = theta[0] if self.marginal else self.start
            self.deviation[t] = 0 if self.marginal else self.start
        for i in range(self.n_static):
            self.inputs.at[i] = &self.design[i, 0]
        self.kernels.combine(self.inputs.at + self.marginal, &theta[self.marginal],
                             self.n_static - self.marginal, NULL, self.n,
                             &self.deviation[self.margin])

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
        cdef double b, level = theta[0] if self.marginal else 0
        cdef bint usable = True

        self.prepare(theta)
        for i in range(self.n_static, self.first_mean):
            b, shift = theta[i], margin - self.obs_lags[i - self.n_static]
            for t in range(count):
                self.deviation[margin + t] += b * (self.past[shift + t] - level)
        self.smooth(theta, &self.deviation[margin], 1)
        for t in range(count):
            self.mean[t] = level + self.deviation[margin + t]
        for t in range(count):
            usable &= fabs(self.mean[t]) < 1e100 and (self.logarithmic or self.mean[t] > 1e-100)
        if not usable:
            return False
        if self.logarithmic:
            for t in range(count):
                self.family.index[t] = self.mean[t] + (self.offset[t] if self.has_offset else 0)
        else:
            self.kernels.map(DG_LOG, &self.mean[0], count, &self.family.index[0])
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
            if i or not self.marginal:
                for t in range(n):
                    self.rows[i, margin + t] = source[t] - less
            else:
                for t in range(n):
                    self.rows[0, margin + t] = 0
                for j in range(self.obs_lags.shape[0]):
                    less = theta[self.n_static + j]
                    for t in range(self.obs_lags[j], n):
                        self.rows[0, margin + t] -= less
            self.smooth(theta, &self.rows[i, margin], 1)
        for t in range(n if self.marginal else 0):
            self.rows[0, margin + t] += 1

    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        cdef Py_ssize_t i, j, t, lag, n = self.n
        cdef row_pointer shifted
        cdef double inverse, total = 0

        if not self.logarithmic:    # from derivatives in log m to derivatives in m
            for t in range(n):
                self.mean[t] = 1 / self.mean[t]
            for t in range(n):
                inverse = self.mean[t]
                self.family.info[t] = (self.family.info[t] + self.family.score[t]) * inverse**2
                self.family.score[t] *= inverse
            for t in range(n if self.family.size else 0):
                self.family.cross[0, t] *= self.mean[t]
        for t in range(n):
            self.adjoint[t] = self.family.score[t]
        self.smooth(theta, &self.adjoint[n - 1], -1)

        for i in range(self.first_mean, self.size):
            shifted = &self.adjoint[self.mean_lags[i - self.first_mean]]
            for j in range(self.size):
                self.sums[j] = 0
            self.kernels.products(&shifted, 1, self.jacobian.at, self.size, NULL, n,
                                  &self.sums[0], 0)
            for j in range(self.size):
                f.information[max(i, j), min(i, j)] -= self.sums[j] * (2 if i == j else 1)
        if self.marginal:   # every lag is measured from the level
            for t in range(n):
                total += self.adjoint[t]
            for i in range(self.n_static, self.size):
                lag = (self.obs_lags[i - self.n_static] if i < self.first_mean
                       else self.mean_lags[i - self.first_mean])
                f.information[i, 0] += total
                for t in range(lag):
                    f.information[i, 0] -= self.adjoint[t]

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t j, t, at
        cdef double d, mu, y, level = theta[0] if self.marginal else 0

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
            y = draw_count(stream, self.family.lower[t], mu, self.counts.alpha)
            if y < 0:
                return False
            self.family.y[t] = y
            self.past[at] = log(y + 1) if self.logarithmic else y
        return True
