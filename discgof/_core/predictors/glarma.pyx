"""The GLARMA predictor: W_t = x_t'b + offset_t + Z_t, where

    Z_t = sum_i ar_i (Z_{t-i} + e_{t-i}) + sum_j ma_j e_{t-j}.

The residual is e = (y - M) exp(-v), with the mean M and the log scale v functions of W and alpha.
In a gap it is 0, which is its forecast.
"""
import numpy as np

from libc.math cimport exp, fabs, sqrt
from libc.string cimport memcpy

from ..c cimport dg_stream, dg_uniform
from ..families.count_family cimport CountFamily, Moments, MomentSlopes
from ..families.family cimport Family
from ..kernels cimport RowList, fill_uniform, matrix, require
from ..newton cimport Objective
from .linear cimport Predictor
from .recursion cimport Recursion, between, feed, feed_gradient

# Starting values for an AR coefficient, and less them for the MA coefficient at the same lag.
# They cancel, so each start is the static model, and stable; the maxima lie along that ridge.
STARTS = np.array([0.0, 0.5, 0.9, 0.98, -0.5])

# The derivatives of e in W and in alpha.
ctypedef struct Slopes:
    double w, a, ww, wa, aa


cdef class GlarmaPredictor(Recursion):
    """It holds the recursion for one response. A Pearson residual needs one alpha for all rows."""

    cdef CountFamily counts     # the family, without any extra zeros
    cdef bint pearson, uses_alpha, is_plain
    cdef const double[::1] starts
    cdef Py_ssize_t shared_ar, shared_ma
    cdef double[::1] regression, odds, precision    # x'b + offset, exp(W) and exp(-v)
    cdef RowList covariates
    cdef double[:, ::1] by_row      # the gradient of x'b, laid out as those of the slots

    def __init__(self, Family family not None, design, offset, ar, ma, bint pearson, periods,
                 starts):
        lags = [*ar, *ma]
        counts = family if family.base is None else family.base
        require(isinstance(counts, CountFamily) and not family.whole, "a family of single counts")
        self.counts = counts
        require(not (pearson and self.counts.dispersion.form.logged), "alpha as a parameter")
        Recursion.__init__(self, family, design, offset, lags, [1] * len(ar) + [0] * len(ma),
                           [1] * len(lags))
        self.pearson = pearson
        self.uses_alpha = pearson and self.counts.size > 0
        self.is_plain = not pearson and family.log_mean
        self.lay_out(periods, starts, self.size + self.uses_alpha)
        self.starts = STARTS
        for lag in sorted(set(ar) & set(ma))[:1]:
            self.n_starts = len(STARTS)
            self.shared_ar, self.shared_ma = lags.index(lag), lags.index(lag, len(ar))
        self.regression, self.odds, self.precision = matrix(3, self.n)
        self.covariates = RowList(self.n_static)
        self.by_row = np.zeros((self.n, self.state_gradient.shape[1]))
        np.asarray(self.by_row)[:, :self.n_static] = np.asarray(design)[:, :self.n].T

    cdef void guess(self, Py_ssize_t attempt, double[::1] theta) noexcept nogil:
        Predictor.guess(self, attempt, theta)
        if attempt:
            theta[self.n_static + self.shared_ar] = self.starts[attempt]
            theta[self.n_static + self.shared_ma] = -self.starts[attempt]

    cdef inline double residual(self, Py_ssize_t t, double y, double odds,
                                double* precision) noexcept nogil:
        cdef Moments moments = self.counts.moments(t, odds)
        cdef double scale = sqrt(moments.variance) if self.pearson else moments.variance
        precision[0] = 1 / scale
        return (y - moments.mean) / scale

    cdef inline Slopes slopes(self, Py_ssize_t t, double e) noexcept nogil:
        cdef double vw, va, power = 0.5 if self.pearson else 1  # v = power * log(variance)
        cdef MomentSlopes m
        cdef Slopes d

        if self.is_plain:   # e = y exp(-W) - 1
            return Slopes(w=-1 - e, a=0, ww=1 + e, wa=0, aa=0)
        m = self.counts.moment_slopes(t, self.odds[t])
        vw, va = power * m.w, power * m.a
        d.w, d.a = -m.mean_w * self.precision[t] - vw * e, -va * e
        d.ww = (m.mean_w * vw - m.mean_ww) * self.precision[t] - power * m.ww * e - vw * d.w
        d.wa, d.aa = -power * m.wa * e - va * d.w, (va * va - power * m.aa) * e
        return d

    cdef inline bint respond(self, Py_ssize_t s, double w, dg_stream* stream) noexcept nogil:
        """Set e at slot s from W: by the response, or drawing it if there is a stream."""
        cdef Py_ssize_t t = self.row_of[s]
        cdef double y = self.family.y[t], odds = exp(w), precision = 0

        if stream != NULL:
            y = self.family.draw_row(
                t, odds, dg_uniform(stream) if self.onward[s] else self.family.lower[t], stream)
            if y < 0:
                return False
        self.input[s] = y / odds - 1 if self.is_plain else self.residual(t, y, odds, &precision)
        if not self.onward[s]:
            self.family.y[t], self.odds[t], self.precision[t] = y, odds, precision
        return True

    cdef inline void differentiate(self, Py_ssize_t s) noexcept nogil:
        """At a row, the gradients of W and e from that of Z: in pairs, as they will be read."""
        cdef Py_ssize_t t = self.row_of[s], stride = self.rows.shape[1]
        cdef Slopes d = self.slopes(t, self.input[s])
        cdef const double* state = &self.state_gradient[s, 0]
        cdef const double* x = &self.by_row[t, 0]
        cdef double* residual = &self.input_gradient[s, 0]
        cdef double* out = &self.rows[0, t]
        cdef double* end = out + self.width * stride
        cdef double first, second

        self.slope[s] = d.w
        while out < end:
            first, second = state[0] + x[0], state[1] + x[1]
            residual[0], residual[1] = d.w * first, d.w * second
            out[0], out[stride] = first, second
            state, x, residual, out = state + 2, x + 2, residual + 2, out + 2 * stride
        if self.uses_alpha:
            self.input_gradient[s, self.size] += d.a

    cdef bint recur(self, const double[::1] theta, dg_stream* stream,
                    bint derivatives) noexcept nogil:
        """Each slot waits for the exp before it. In one loop, the gradients fill that wait."""
        cdef Py_ssize_t s, t, unit, opening
        cdef double w
        cdef bint in_gap, drawing

        self.regress(theta, self.covariates, 0, self.n)
        memcpy(&self.regression[0], &self.family.index[0], self.n * sizeof(double))
        for unit in range(self.units):
            opening = self.openings[unit]
            for s in range(opening + 1, self.openings[unit + 1]):
                t, in_gap = self.row_of[s], self.onward[s] > 0
                self.state[s] = w = feed(self, &theta[0], s, opening)
                if derivatives:
                    feed_gradient(self, &theta[0], s, opening)
                drawing = stream != NULL and s >= self.drawn_from[unit]
                if in_gap and not drawing:
                    self.input[s] = 0
                    continue
                w += between(self, &self.regression[0], s)
                if not fabs(w) < 300:
                    return False
                if not in_gap:
                    self.family.index[t] = w
                if self.is_plain and not drawing:   # no division for the next row to wait for
                    self.input[s] = self.family.y[t] * exp(-w) - 1
                elif not self.respond(s, w, stream if drawing else NULL):
                    return False
                if derivatives:
                    self.differentiate(s)
        return True

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        fill_uniform(stream, self.family.lower, self.n)
        return self.recur(theta, stream, False)

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        if derivatives:
            self.clear_gradients()
        return self.recur(theta, NULL, derivatives)

    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        cdef Py_ssize_t s, t, unit
        cdef Slopes d

        if f.brief:
            return
        self.add_lag_curvature(theta, f)
        for unit in range(self.units):
            for s in range(self.openings[unit] + 1, self.openings[unit + 1]):
                if self.onward[s]:
                    continue
                t = self.row_of[s]
                d = self.slopes(t, self.input[s])
                self.family.info[t] -= self.input_effect[s] * d.ww
                if self.uses_alpha:
                    self.family.cross[0, t] -= self.input_effect[s] * d.wa
                    f.information[self.size, self.size] -= self.input_effect[s] * d.aa
