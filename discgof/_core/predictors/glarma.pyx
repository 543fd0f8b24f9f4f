"""The GLARMA predictor: W_t = x_t'b + offset_t + Z_t, where

    Z_t = sum_i ar_i (Z_{t-i} + e_{t-i}) + sum_j ma_j e_{t-j}

and e_t is a residual that depends on W_t and, for the Pearson form, on alpha. With e' = de/dW,
each row of the gradient passes through one filter that varies in time: its coefficient at lag l
is ar_l + (ar_l + ma_l) e'_{t-l}. A backward pass of that filter over the scores (the adjoint)
gives sum_t score_t d2W_t.
"""
import numpy as np

from libc.math cimport exp, fabs, sqrt

from ..c cimport dg_stream, row_pointer
from ..families.family cimport Counts
from ..kernels cimport RowList, draw_count, fill_uniform, matrix, pad, require, vector
from ..newton cimport Objective
from .linear cimport Predictor

# Starting values for an AR coefficient, and less them for the MA coefficient at the same lag.
# They cancel, so each start is the static model, and stable; the maxima lie along that ridge.
STARTS = np.array([0.0, 0.5, 0.9, 0.98, -0.5])


cdef class Glarma(Predictor):
    cdef Counts counts
    cdef bint pearson, uses_alpha
    cdef Py_ssize_t[::1] lags       # the AR lags, then the MA lags
    cdef Py_ssize_t n_ar, n_lags, margin
    cdef const double[::1] starts
    cdef Py_ssize_t shared_ar, shared_ma
    # These have `margin` zeros before the sample: Z, e, de/dW, de/dalpha, and the gradient.
    cdef double[::1] state, residual, slope, alpha_slope
    cdef double[:, ::1] rows
    cdef double[::1] mean, adjoint, weight, sums
    cdef RowList covariates

    def __init__(self, Counts family not None, design, offset, ar, ma, bint pearson):
        lags = [*ar, *ma]
        require(min(lags, default=0) > 0, "positive lags")
        Predictor.__init__(self, family, design, offset, len(lags))
        self.counts = family
        self.pearson = pearson
        self.uses_alpha = pearson and family.size > 0
        self.lags = np.array(lags, np.intp)
        self.n_ar, self.n_lags = len(ar), len(lags)
        self.block = self.n
        self.starts = STARTS
        for lag in sorted(set(ar) & set(ma))[:1]:
            self.n_starts = len(STARTS)
            self.shared_ar, self.shared_ma = lags.index(lag), lags.index(lag, len(ar))
        self.margin = pad(max(lags))
        self.state, self.residual, self.slope, self.alpha_slope, self.adjoint = matrix(
            5, self.margin + self.n)
        self.mean, self.weight = matrix(2, self.n)
        self.covariates = RowList(self.n_static)
        self.jacobian = RowList(self.size + self.uses_alpha)
        self.rows = matrix(self.jacobian.size, self.margin + self.n)
        self.sums = vector(self.jacobian.size)
        for i in range(self.jacobian.size):
            self.jacobian.at[i] = &self.rows[i, self.margin]

    cdef void guess(self, Py_ssize_t attempt, double[::1] theta) noexcept nogil:
        Predictor.guess(self, attempt, theta)
        if attempt:
            theta[self.n_static + self.shared_ar] = self.starts[attempt]
            theta[self.n_static + self.shared_ma] = -self.starts[attempt]

    cdef bint recur(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        """Run the recursion: on the response, or drawing it if there is a stream."""
        cdef Py_ssize_t j, t, at
        cdef double z, w, mu, y, alpha = self.counts.alpha

        self.regress(theta, self.covariates, 0, self.n)
        for t in range(self.n):
            z = 0
            for j in range(self.n_lags):
                at = self.margin + t - self.lags[j]
                z += theta[self.n_static + j] * (
                    self.residual[at] + self.state[at] if j < self.n_ar else self.residual[at])
            w = self.family.index[t] + z
            if not fabs(w) < 300:
                return False
            self.state[self.margin + t] = z
            self.family.index[t] = w
            self.mean[t] = mu = exp(w)
            if stream != NULL:
                y = draw_count(stream, self.family.lower[t], mu, alpha)
                if y < 0:
                    return False
                self.family.y[t] = y
            self.residual[self.margin + t] = (self.family.y[t] - mu) / (
                sqrt(mu * (1 + alpha * mu)) if self.pearson else mu)
        return True

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        fill_uniform(stream, self.family.lower, self.n)
        return self.recur(theta, stream)

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        if not self.recur(theta, NULL):
            return False
        if derivatives:
            self.find_slopes()
            self.differentiate(theta)
        return True

    cdef void find_slopes(self) noexcept nogil:
        cdef Py_ssize_t t, at
        cdef double mu, e, q

        if not self.pearson:
            for at in range(self.margin, self.margin + self.n):
                self.slope[at] = -1 - self.residual[at]
            return
        for t in range(self.n):
            at = self.margin + t
            mu, e = self.mean[t], self.residual[at]
            q = 1 / (1 + self.counts.alpha * mu)
            self.slope[at] = -sqrt(mu * q) - (1 - 0.5 * q) * e
            self.alpha_slope[at] = -0.5 * mu * q * e

    cdef void differentiate(self, const double[::1] theta) noexcept nogil:
        cdef Py_ssize_t i, j, t, at, lag, n = self.n, p = self.n_static, margin = self.margin
        cdef double c

        # What each parameter adds to W_t directly.
        for i in range(p):
            for t in range(n):
                self.rows[i, margin + t] = self.design[i, t]
            for j in range(self.n_ar):
                c, lag = theta[p + j], self.lags[j]
                for t in range(lag, n):
                    self.rows[i, margin + t] -= c * self.design[i, t - lag]
        for j in range(self.n_lags):
            c, lag = j < self.n_ar, self.lags[j]
            for at in range(margin, margin + n):
                self.rows[p + j, at] = self.residual[at - lag] + c * self.state[at - lag]
        for at in range(margin, margin + n if self.uses_alpha else 0):
            c = 0
            for j in range(self.n_lags):
                c += theta[p + j] * self.alpha_slope[at - self.lags[j]]
            self.rows[self.size, at] = c

        for at in range(margin, margin + n):
            for j in range(self.n_lags):
                t = at - self.lags[j]
                c = theta[p + j] * (self.slope[t] + (j < self.n_ar))
                for i in range(self.jacobian.size):
                    self.rows[i, at] += c * self.rows[i, t]

    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        cdef Py_ssize_t j, t
        cdef double term, value, echo

        for t in range(self.n - 1, -1, -1):
            value, echo = self.family.score[t], 0
            for j in range(self.n_lags):
                term = theta[self.n_static + j] * self.adjoint[t + self.lags[j]]
                echo += term
                if j < self.n_ar:
                    value += term
            self.adjoint[t] = value + echo * self.slope[self.margin + t]
            self.weight[t] = echo
        self.add_residual_curvature(f)
        for j in range(self.n_lags):
            self.add_lag_curvature(j, f)

    cdef void add_residual_curvature(self, Objective f) noexcept nogil:
        """The second derivatives of e_t, times its effect on the later rows, in `weight`."""
        cdef Py_ssize_t t, at
        cdef double mu, e, slope, q, c

        if not self.pearson:
            for t in range(self.n):
                self.family.info[t] += self.weight[t] * self.slope[self.margin + t]
            return
        for t in range(self.n):
            at = self.margin + t
            mu, e, slope = self.mean[t], self.residual[at], self.slope[at]
            q = 1 / (1 + self.counts.alpha * mu)
            self.family.info[t] += self.weight[t] * (
                0.5 * q * (sqrt(mu * q) + (1 - q) * e) + (1 - 0.5 * q) * slope)
            if self.uses_alpha:
                c = 0.5 * mu * q
                self.family.cross[0, t] += self.weight[t] * c * (q * e + slope)
                f.information[self.size, self.size] -= self.weight[t] * 3 * c * c * e

    cdef void add_lag_curvature(self, Py_ssize_t j, Objective f) noexcept nogil:
        """The gradient of what coefficient j multiplies, summed against the adjoint."""
        cdef Py_ssize_t i, t, own = self.n_static + j
        cdef row_pointer shifted = &self.adjoint[self.lags[j]]
        cdef row_pointer alpha_slope = &self.alpha_slope[self.margin]
        cdef double autoregressive = j < self.n_ar

        for i in range(self.jacobian.size):
            self.sums[i] = 0
        if autoregressive:      # Z is W less the regression
            self.kernels.products(&shifted, 1, self.covariates.at, self.n_static, NULL, self.n,
                                  &self.sums[0], 0)
            for i in range(self.n_static):
                self.sums[i] = -self.sums[i]
        if self.uses_alpha:
            self.kernels.products(&shifted, 1, &alpha_slope, 1, NULL, self.n,
                                  &self.sums[self.size], 0)
        for t in range(self.n):
            self.weight[t] = self.slope[self.margin + t] + autoregressive
        self.kernels.products(&shifted, 1, self.jacobian.at, self.jacobian.size, &self.weight[0],
                              self.n, &self.sums[0], 0)
        for i in range(self.jacobian.size):
            f.information[max(i, own), min(i, own)] -= self.sums[i] * (2 if i == own else 1)
