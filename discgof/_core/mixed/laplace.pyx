"""Any family with several normal random effects.

With the effects v at their joint mode, and H = I + A'WA their precision there, Laplace's
approximation to the log-likelihood is

    sum_t l_t(index_t + a_t'v) - v'v / 2 - log det H / 2.

Let g_t and w_t be a row's score and information in its index, h_t = a_t' H^-1 a_t, and
c_t = -h_t w_t' / 2. The mode moves with the parameters, which r = H^-1 A'c allows for. The
gradient is

    in row t's index     G_t = g_t + c_t - w_t a_t'r,
    in another channel   its score - h_t (its cross information)' / 2 - (that information) a_t'r,
    in a_t               G_t v + g_t r - w_t H^-1 a_t.

A prime is a derivative in the index. Unless the family has a formula, it is a central difference
of its analytic information, and good to about 1e-9. The likelihood is even in each column of L, so
the solver needs no bound at a variance of 0 or a correlation of 1.
"""
import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from ..c cimport dg_info, dg_stream, dg_totals, row_pointer
from ..kernels cimport fill_uniform, matrix, pad, require
from .averaging cimport LANES
from .loadings cimport rows_of

from ..families.random_effects import LARGEST_SIGMA

cdef double DIFFERENCE = 5e-5   # in the index; it balances truncation against rounding
# What the last step to the mode leaves in the log-likelihood, in the units of `totals.size`.
cdef double NOISE = 1e5
# Standard deviations, as shares of the `noise` in one level's effect: the least to start from, one
# that is just off the boundary, and one that is on it.
cdef double START = 0.6, INSIDE = 0.03, ZERO = 1e-3
# Leaving out a row widens the prior only where the likelihood is convex, and then but little.
cdef double WIDEST = 4


cdef class MixedEffects(Family):
    """The entries of L come after the parameters of the family, and before any `further` ones.

    Its gradient is exact. Its information is a Gauss-Newton approximation, for `MixedModel` to
    improve. Its cdf leaves each row out of what is known about the effects.
    """

    def __init__(self, Family base not None, Loadings loadings not None, Py_ssize_t further=0):
        require(loadings.n == base.n and not base.whole, "loadings for a family of single rows")
        self.wrap(base)
        self.connect(0, [0] * (base.channels - 1))
        self.late, self.whole, self.n_starts = loadings.size + further, True, base.n_starts
        self.size = self.n_cross = base.size + self.late
        base.reserve(max(self.n, LANES), False)
        self.loadings = loadings
        self.mode, self.averager = JointMode(base, loadings), Averager(base)
        self.entries, self.noise = np.zeros(loadings.size + 1), np.ones(loadings.width)
        self.plain_score, self.variance, self.drift = matrix(3, self.n)
        self.pull, self.by_effect = matrix(2, loadings.n_effects + 1)
        self.third, self.variates = matrix(base.channels, self.n), matrix(self.late, self.n)

    cdef void reserve(self, Py_ssize_t block, bint values) except *:
        Family.reserve(self, block, values)
        self.couplings = matrix(self.origin + self.n_cross, self.loadings.n_effects + 1)
        self.coupling_rows = rows_of(self.couplings)
        self.variate_rows, self.cross_rows = rows_of(self.variates), rows_of(self.cross)

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        Family.place(self, origin, f)
        for i in range(origin + self.base.size, origin + self.n_cross):
            f.low[i], f.high[i] = -LARGEST_SIGMA, LARGEST_SIGMA

    cdef void observe(self, bint estimating) noexcept nogil:
        Family.observe(self, estimating)
        self.mode.forget()
        self.found = self.adjusted = False

    cdef bint assume(self, const double* own) noexcept nogil:
        self.found = self.adjusted = False
        memcpy(&self.entries[0], own + self.base.size, self.loadings.size * sizeof(double))
        self.loadings.assume(&self.entries[0])
        return self.base.assume(own)

    cdef bint is_diagonal(self, Py_ssize_t e) noexcept nogil:
        return self.loadings.entry_rows[e] == self.loadings.entry_columns[e]

    # The likelihood and its derivatives.

    cdef bint find(self) noexcept nogil:
        """Find the mode, and keep the rows' terms and variances h_t there."""
        cdef Py_ssize_t c
        cdef size_t row = pad(self.n) * sizeof(double)

        if not self.found and self.mode.find():
            for c in range(self.scores.shape[0]):
                memcpy(&self.scores[c, 0], &self.base.scores[c, 0], row)
            for c in range(self.infos.shape[0]):
                memcpy(&self.infos[c, 0], &self.base.infos[c, 0], row)
            memcpy(&self.plain_score[0], &self.score[0], row)
            self.loadings.variances(&self.variance[0])
            self.found = True
        return self.found

    cdef void differentiate(self) noexcept nogil:
        """Set `third` to the slope of each channel's information with the index, by differences.

        A family may fill in that information only with its values, which the search for the mode
        does without. So for the further channels it is taken here, as the mean of the two sides.
        """
        cdef Py_ssize_t c, t
        cdef double step = DIFFERENCE / self.base.sharpness, scale = 1 / (2 * step)
        cdef double* shifted = &self.mode.spare[0]
        cdef double* third
        cdef double* middle
        cdef const double* info
        cdef dg_totals totals

        self.base.rows.value = &self.base.value[0]
        for t in range(self.n):
            shifted[t] = self.mode.index[t] - step
        self.mode.terms_at(shifted, &totals)
        for c in range(self.channels):
            memcpy(&self.third[c, 0], dg_info(&self.base.rows, c, 0), self.n * sizeof(double))
        for t in range(self.n):
            shifted[t] = self.mode.index[t] + step
        self.mode.terms_at(shifted, &totals)
        self.base.rows.value = NULL
        for c in range(self.channels):
            third, info = &self.third[c, 0], dg_info(&self.base.rows, c, 0)
            middle = dg_info(&self.rows, c, 0)
            for t in range(self.n if c else 0):
                middle[t] = (third[t] + info[t]) / 2
            for t in range(self.n):
                third[t] = (info[t] - third[t]) * scale
        if not totals.loglik > -1e199:
            self.laplace = -INFINITY

    cdef bint adjust(self) noexcept nogil:
        """Set `laplace`, and make `scores` its gradient in each row's channels. `pull` is r."""
        cdef Py_ssize_t c, t
        cdef row_pointer move = &self.mode.move[0]
        cdef row_pointer third = &self.third[0, 0]
        cdef const double* info
        cdef double* score

        if self.adjusted or not self.find():
            return self.adjusted
        self.laplace = self.mode.totals.loglik - self.loadings.log_determinant() / 2
        if not self.base.third_derivatives(&self.rows, self.third):
            self.differentiate()
        for c in range(self.channels):
            for t in range(self.n):
                self.third[c, t] *= -0.5 * self.variance[t]
        self.kernels.products(&third, 1, &move, 1, NULL, self.n, &self.laplace, 0)
        self.loadings.to_effects(third, &self.pull[0])
        self.loadings.solve(&self.pull[0])
        self.loadings.to_rows(&self.pull[0], &self.drift[0])
        for c in range(self.channels):
            score, third, info = &self.scores[c, 0], &self.third[c, 0], dg_info(&self.rows, c, 0)
            for t in range(self.n):
                score[t] += third[t] - info[t] * (self.drift[t] + move[t])
        self.adjusted = True
        return True

    cdef void add_terms(self, Py_ssize_t first, Py_ssize_t count, RowList jacobian,
                        Objective f) noexcept nogil:
        cdef Py_ssize_t e, t
        if not self.adjust():
            f.totals.loglik = -INFINITY
            return
        f.totals.loglik += self.laplace
        f.totals.size += self.mode.totals.size + NOISE + 100 * fabs(self.laplace)
        self.add_entry_gradient(&f.gradient[self.origin + self.base.size])
        if not f.brief:
            self.add_information(jacobian, f)
            return
        for t in range(self.n if self.base.size else 0):
            for e in range(self.base.row_entries(t)):
                f.gradient[self.origin + self.base.where[e]] += (
                    self.base.what[e] * self.scores[self.base.which[e], t])

    cdef void add_entry_gradient(self, double* gradient) noexcept nogil:
        cdef Py_ssize_t e, j, t, width = self.loadings.width
        cdef const int32_t* effects
        cdef const double* z
        cdef const double* solved
        cdef double* mode = &self.by_effect[0]
        cdef double total, at_mode

        for j in range(self.loadings.n_effects):
            mode[j] = self.mode.effects[j] + self.mode.step[j]
        for e in range(self.loadings.size):
            z = &self.loadings.z[0, self.loadings.entry_rows[e]]
            effects = &self.loadings.effects[self.loadings.entry_columns[e]]
            solved, total = &self.loadings.solved[0, self.loadings.entry_columns[e]], 0
            for t in range(self.n):
                j = effects[t * width]
                at_mode = self.plain_score[t] - self.info[t] * self.mode.move[t]
                total += z[t * width] * (self.score[t] * mode[j] + at_mode * self.pull[j]
                                         - self.info[t] * solved[t * width])
            gradient[e] += total

    cdef void set_variate(self, Py_ssize_t e) noexcept nogil:
        """An entry of L has z_i v_j.

        Doubling its square on the diagonal gives the "average information" of a linear mixed model.
        """
        cdef Py_ssize_t t, i = self.loadings.entry_rows[e], j = self.loadings.entry_columns[e]
        cdef double scale = sqrt(2.0) if i == j else 1

        for t in range(self.n):
            self.variates[e, t] = scale * self.loadings.z[t, i] * self.mode.effects[
                self.loadings.effects[t * self.loadings.width + j]]

    cdef void add_information(self, RowList jacobian, Objective f) noexcept nogil:
        """That of a regression on the index's derivatives at the mode, with v profiled out.

        This also adds the family's own gradient.
        """
        cdef Py_ssize_t e, i, j, t
        cdef Py_ssize_t at = self.origin + self.base.size, effects = self.loadings.n_effects
        cdef row_pointer solved = &self.by_effect[0]

        for t in range(self.n if self.base.size else 0):
            self.base.add_row(t, &self.scores[0, t], &self.infos[0, t], self.rows.stride,
                              &self.cross[0, t], self.rows.stride, f)
        for e in range(self.variates.shape[0]):
            self.set_variate(e)
            for t in range(self.n):
                self.cross[self.base.size + e, t] = self.variates[e, t] * self.info[t]
            self.kernels.products(self.variate_rows.at + e, 1, self.cross_rows.at,
                                  self.base.size + e + 1, NULL, self.n,
                                  &f.information[at + e, self.origin], 0)
        for i in range(self.couplings.shape[0]):
            for t in range(self.n):
                self.drift[t] = (self.info[t] * jacobian.at[i][t] if i < self.origin
                                 else self.cross[i - self.origin, t])
            self.loadings.to_effects(&self.drift[0], &self.couplings[i, 0])
            for j in range(effects):
                self.by_effect[j] = -self.couplings[i, j]
            self.loadings.solve(&self.by_effect[0])
            self.kernels.products(&solved, 1, self.coupling_rows.at, i + 1, NULL, effects,
                                  &f.information[i, 0], 0)
        self.add_bending(&f.gradient[at], f)

    cdef void add_bending(self, const double* gradient, Objective f) noexcept nogil:
        """The curvature that comes of the covariance being quadratic in L: all there is near 0.

        Along a column of L it is minus the gradient over the column's length. Where that is
        negative half its size stands in, so that one step at most triples the column.
        """
        cdef Py_ssize_t e, j, at = self.origin + self.base.size
        cdef double* bend = &self.by_effect[0]
        cdef double slope, squares

        for j in range(self.loadings.width):
            slope, squares = 0, 1e-24
            for e in range(self.loadings.size):
                if self.loadings.entry_columns[e] == j:
                    slope += gradient[e] * self.entries[e]
                    squares += self.entries[e] * self.entries[e]
            bend[j] = max(-slope, slope / 2) / squares
        for e in range(self.loadings.size):
            f.information[at + e, at + e] += max(bend[self.loadings.entry_rows[e]],
                                                 bend[self.loadings.entry_columns[e]])

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        cdef Py_ssize_t c
        if not self.adjust():
            return False
        for c in range(min(self.channels, out.shape[0])):
            memcpy(&out[c, 0], &self.scores[c, 0], self.n * sizeof(double))
        return True

    # Starts and ends. A column of zeros in L is always a stationary point.

    cdef void guess(self, Py_ssize_t attempt, double* own) noexcept nogil:
        self.base.guess(attempt, own)

    cdef double moment_estimate(self, Py_ssize_t e) noexcept nogil:
        """A diagonal entry, from its levels' scores without any effects. This sets its `noise`."""
        cdef Py_ssize_t j, t, i = self.loadings.entry_rows[e]
        cdef double* score = &self.pull[0]
        cdef double* info = &self.by_effect[0]
        cdef double z, levels = 0, excess = 0, squares = 1e-100, total = 1e-100

        for j in range(self.loadings.n_effects):
            score[j] = info[j] = 0
        for t in range(self.n):
            j, z = self.loadings.effects[t * self.loadings.width + i], self.loadings.z[t, i]
            score[j] += z * self.base.score[t]
            info[j] += z * z * max(0.0, self.base.info[t])
        for j in range(self.loadings.n_effects):
            levels, total = levels + (info[j] > 0), total + info[j]
            excess, squares = excess + score[j] * score[j] - info[j], squares + info[j] * info[j]
        self.noise[i] = min(1.5, sqrt(max(levels, 1.0) / total))
        return min(1.0, sqrt(max(0.0, excess) / squares))

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        cdef Py_ssize_t e
        cdef double* entries = own + self.base.size
        cdef double estimate, least
        cdef bint cold = True
        cdef dg_totals totals

        self.base.restart(own, wild)
        self.mode.terms_at(&self.index[0], &totals)
        for e in range(self.loadings.size):
            cold &= entries[e] == 0
        for e in range(self.loadings.size):
            if self.is_diagonal(e):
                estimate = self.moment_estimate(e)
                least = START * self.noise[self.loadings.entry_rows[e]]
                least = max(least, estimate) if cold else least
                if fabs(entries[e]) < least:
                    entries[e] = -least if entries[e] < 0 else least

    cdef bint lift(self, double* own) noexcept nogil:
        """Move L just off the boundary. False if it was not on it."""
        cdef Py_ssize_t e
        cdef double* entries = own + self.base.size
        cdef double noise
        cdef bint moved = False

        for e in range(self.loadings.size):
            noise = self.noise[self.loadings.entry_rows[e]]
            if self.is_diagonal(e) and fabs(entries[e]) < 3 * ZERO * noise:
                entries[e], moved = INSIDE * noise, True
        return moved

    cdef void settle(self, double* own) noexcept nogil:
        """A column of L that has all but vanished becomes 0."""
        cdef Py_ssize_t e, j
        cdef double* entries = own + self.base.size
        cdef bint vanished

        self.base.settle(own)
        for j in range(self.loadings.width):
            vanished = True
            for e in range(self.loadings.size):
                if self.loadings.entry_columns[e] == j:
                    vanished &= fabs(entries[e]) < ZERO * self.noise[self.loadings.entry_rows[e]]
            for e in range(self.loadings.size):
                if vanished and self.loadings.entry_columns[e] == j:
                    entries[e] = 0

    cdef bint complete(self, double* own) noexcept nogil:
        """With the index at an estimate, fill in the parameters that follow from the mode."""
        return True

    # The transform, and draws.

    cdef bint prepare(self) noexcept nogil:
        """Get ready for the transform, once the index is set."""
        return self.find()

    cdef Blur left_out(self, Py_ssize_t t) noexcept nogil:
        """The normal law of row t's index given all other rows: its own term is divided out."""
        cdef double info = self.info[t], variance = max(0.0, self.variance[t])
        cdef double centre = self.mode.index[t] + self.mode.move[t]
        cdef double score = self.plain_score[t] - info * self.mode.move[t]

        variance = min(variance / max(1 - info * variance, 1e-300),
                       WIDEST * self.loadings.prior_variance(t))
        return Blur(centre - variance * score, sqrt(variance), 1 / self.base.sharpness, centre,
                    False)

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        cdef Blur blur

        self.find()
        self.averager.begin(self.base.point_at(k), &below[0], &through[0])
        for t in range(self.n):
            blur = self.left_out(t)
            # A count's cdf falls as sharply as its likelihood peaks, which is at most like sqrt(k).
            if not self.categories:
                blur.located = k[t] == self.y[t] and self.info[t] > 1
                blur.width /= sqrt(1 + (max(0.0, self.info[t]) if k[t] == self.y[t] else k[t]))
            self.averager.add(&blur)
        self.averager.flush()

    cdef void mean_of_rows(self, double[::1] out) noexcept nogil:
        cdef Py_ssize_t t
        cdef Blur blur

        self.find()
        self.averager.begin(self.base.point(0), &out[0], NULL)
        for t in range(self.n):
            blur = self.left_out(t)
            self.averager.add(&blur)
        self.averager.flush()

    cdef void perturb(self, dg_stream* stream) noexcept nogil:
        cdef Py_ssize_t t, size = self.loadings.n_effects

        fill_uniform(stream, self.by_effect, pad(size))
        self.kernels.link_quantile(0, &self.by_effect[0], size, &self.by_effect[0])
        self.loadings.to_rows(&self.by_effect[0], &self.drift[0])
        for t in range(self.n):
            self.index[t] += self.drift[t]

    cdef bint draw(self, dg_stream* stream) noexcept nogil:
        return self.base.draw(stream)

    def working_data(self):
        """After the model's `intervals`: the w_t, and the b_t with which the mode is H^-1 A'b."""
        require(self.found, "a mode")
        info, random = np.array(self.info), np.subtract(self.mode.index, self.index)
        return info[:self.n], (self.plain_score + info * random)[:self.n]
