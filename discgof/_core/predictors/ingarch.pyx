"""The INGARCH predictor: m_t = b0 + sum_i b_i h(y_{t-i}) + sum_j a_j m_{t-j} + x_t'c.

The state is m - level, and the input h - level. Under the starts "level" and "marginal" the level
is b0 / (1 - sum b - sum a), and it takes the place of b0 in theta: the likelihood then stays well
conditioned as the sum nears 1. Under the other starts the level is 0.
"""
import numpy as np

from libc.math cimport exp, fabs, log, log1p
from libc.string cimport memcpy, memset

from ..c cimport DG_LOG, dg_stream, dg_uniform
from ..families.family cimport Family
from ..kernels cimport fill_uniform, matrix, require
from ..newton cimport Objective
from .recursion cimport between, feed, feed_gradient

# The model's strict inequalities, closed just inside their ends. A single coefficient has more
# room than the sum, so that the two constraints never coincide.
SUM_LIMIT = 1 - 1e-6
SINGLE_LIMIT = 1 - 5e-7
LEAST_CONSTANT = 1e-10

# Starting values for sum b and sum a. The likelihood often has one maximum with little memory
# and one with much. The identity link uses only those without a negative sum.
STARTS = np.array([(0.3, 0.3), (0.05, 0.9), (0.1, 0.0), (0.01, 0.98), (0.25, 0.72),
                   (0.2, -0.7), (-0.1, 0.8)])


cdef class Autoregression(Recursion):
    """The first row of the design is the constant."""

    def __init__(self, Family family not None, design, offset, obs_lags, mean_lags,
                 bint logarithmic, str init):
        require(len(design) > 0 and family.log_mean, "a constant and counts")
        require(logarithmic or (offset is None and family.base is None),
                "the log link for an offset, extra zeros or effects")
        means = [0] * len(obs_lags) + [1] * len(mean_lags)
        Recursion.__init__(self, family, design, offset, [*obs_lags, *mean_lags], means,
                           [1 - is_mean for is_mean in means])
        self.logarithmic = logarithmic
        self.levelled, self.from_first = init in ("level", "marginal"), init == "firstobs"
        self.first_mean = self.n_static + len(obs_lags)
        self.starts = STARTS if logarithmic else STARTS[STARTS.min(axis=1) >= 0]
        self.n_starts = len(self.starts) if len(mean_lags) else 1
        self.mean, self.regression = matrix(2, self.n)
        self.inputs = RowList(self.n_static)

    cdef void constrain(self, Objective f) noexcept:
        cdef Py_ssize_t i
        f.sum_from, f.sum_to, f.sum_limit = self.n_static, self.size, SUM_LIMIT
        for i in range(self.size):
            if not self.logarithmic:
                f.low[i] = 0 if i else LEAST_CONSTANT
            elif i >= self.n_static:
                f.low[i], f.high[i] = -SINGLE_LIMIT, SINGLE_LIMIT

    cdef void guess(self, Py_ssize_t attempt, double[::1] theta) noexcept nogil:
        cdef Py_ssize_t i, t
        cdef double b = self.starts[attempt, 0], a = 0, level = 0.1, typical = 0, exposure = 0

        for i in range(self.n_static, self.first_mean):
            theta[i] = b / (self.first_mean - self.n_static)
        for i in range(self.first_mean, self.size):
            a = self.starts[attempt, 1]
            theta[i] = a / (self.size - self.first_mean)
        for t in range(self.n):
            level += self.family.y[t]
            typical += (log1p(self.family.y[t]) if self.logarithmic else self.family.y[t]) / self.n
            exposure += exp(self.offset[t]) if self.has_offset else 1
        level = log(level / exposure) if self.logarithmic else level / exposure
        theta[0] = level * (1 - a) - b * typical
        theta[0] /= 1 - a - b if self.levelled else self.design[0, 0]

    cdef void add_up(self, const double[::1] theta, double* out) noexcept nogil:
        """What the covariates add to the state in each row."""
        cdef Py_ssize_t i
        for i in range(self.n_static):
            self.inputs.at[i] = &self.design[i, 0]
        self.kernels.combine(self.inputs.at + self.levelled, &theta[self.levelled],
                             self.n_static - self.levelled, NULL, self.n, out)

    cdef bint set_index(self) noexcept nogil:
        """From m, which is in `mean`."""
        cdef Py_ssize_t t
        cdef bint usable = True

        for t in range(self.n):
            usable &= fabs(self.mean[t]) < 1e100 and (self.logarithmic or self.mean[t] > 1e-100)
        if usable and self.logarithmic:
            for t in range(self.n):
                self.family.index[t] = self.mean[t] + (self.offset[t] if self.has_offset else 0)
        elif usable:
            self.kernels.map(DG_LOG, &self.mean[0], self.n, &self.family.index[0])
        return usable

    cdef void unlog(self) noexcept nogil:
        """Under the identity link, turn the family's derivatives in log m into those in m."""
        cdef Py_ssize_t k, t, n = 0 if self.logarithmic else self.n
        cdef double inverse

        for t in range(n):
            self.mean[t] = 1 / self.mean[t]
        for t in range(n):
            inverse = self.mean[t]
            self.family.info[t] = (self.family.info[t] + self.family.score[t]) * inverse**2
            self.family.score[t] *= inverse
        for k in range(self.family.n_cross):
            for t in range(n):
                self.family.cross[k, t] *= self.mean[t]


cdef class IngarchPredictor(Autoregression):
    """On any calendar. Each unit has its own start, and in a gap the mean stands in for y.

    A random intercept joins the index outside the recursion, so it is in the draws but in no mean
    that stands in for y.
    """

    cdef Family counts          # the family, without its effects
    cdef bint at_rest           # the start allows for the covariates of the unit's first row
    cdef double[::1] firsts, effects

    def __init__(self, family, design, offset, obs_lags, mean_lags, logarithmic, init, periods,
                 starts):
        Autoregression.__init__(self, family, design, offset, obs_lags, mean_lags, logarithmic,
                                init)
        self.lay_out(periods, starts, self.size)
        self.at_rest, self.firsts = init == "level", np.zeros(self.units)
        self.counts = self.family.base if self.family.whole else self.family
        self.effects = np.zeros(self.n)

    def shift(self, effects):
        """In simulations, add these to the rows' indexes."""
        require(self.logarithmic and np.shape(effects) == (self.n,), "an effect for each row")
        self.effects = np.array(effects, float)

    cdef inline double h(self, double y) noexcept nogil:
        return log1p(y) if self.logarithmic else y

    cdef inline double offset_at(self, Py_ssize_t s) noexcept nogil:
        return between(self, &self.offset[0], s) if self.has_offset else 0

    cdef inline double room(self, const double[::1] theta) noexcept nogil:
        cdef Py_ssize_t i
        cdef double rest = 1
        for i in range(self.n_static, self.size):
            rest -= theta[i]
        return rest

    cdef void begin(self) noexcept nogil:
        cdef Py_ssize_t unit
        for unit in range(self.units if self.from_first else 0):
            self.firsts[unit] = self.h(self.family.y[self.row_of[self.openings[unit]]])

    cdef void open_unit(self, const double[::1] theta, Py_ssize_t unit) noexcept nogil:
        """The values before the sample. h and m differ by the first offset."""
        cdef Py_ssize_t i, s = self.openings[unit], t = self.row_of[s]
        cdef double offset = self.offset_at(s), room = self.room(theta), value, part

        value = self.firsts[unit] - offset
        if self.levelled:
            value = self.regression[t] / room if self.at_rest else 0
            for i in range(self.n_static, self.first_mean):
                value += theta[i] * offset / room
            for i in range(1, self.size):
                if i < self.n_static:
                    part = self.design[i, t] if self.at_rest else 0
                else:
                    part = value + (offset if i < self.first_mean else 0)
                self.state_gradient[s, i] = self.input_gradient[s, i] = part / room
        self.state[s], self.input[s] = value, value + offset

    cdef bint recur(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        """Run the recursion: on the response, or drawing it, gaps too, if there is a stream."""
        cdef Py_ssize_t s, t, unit
        cdef double level = theta[0] if self.levelled else 0, m, y, shift
        cdef bint drawing

        self.add_up(theta, &self.regression[0])
        for unit in range(self.units):
            self.open_unit(theta, unit)
            for s in range(self.openings[unit] + 1, self.openings[unit + 1]):
                self.state[s] = (between(self, &self.regression[0], s)
                                 + feed(self, &theta[0], s, self.openings[unit]))
                t, m = self.row_of[s], level + self.state[s]
                y, drawing = self.family.y[t], stream != NULL and s >= self.drawn_from[unit]
                if self.onward[s] or drawing:
                    shift = self.offset_at(s) + (self.effects[t] if drawing else 0)
                    y = exp(min(700.0, m + shift)) if self.logarithmic else m
                if drawing:
                    y = self.counts.draw_row(
                        t, y, dg_uniform(stream) if self.onward[s] else self.family.lower[t],
                        stream)
                    if y < 0:
                        return False
                self.input[s] = self.h(y) - level
                if self.onward[s]:
                    self.slope[s] = y / (1 + y) if self.logarithmic else 1
                else:
                    self.mean[t], self.family.y[t] = m, y
        return True

    cdef bint simulate(self, const double[::1] theta, dg_stream* stream) noexcept nogil:
        if self.family.whole:
            memset(&self.family.index[0], 0, self.n * sizeof(double))
            self.family.perturb(stream)
            memcpy(&self.effects[0], &self.family.index[0], self.n * sizeof(double))
        fill_uniform(stream, self.family.lower, self.n)
        return self.recur(theta, stream)

    cdef bint evaluate(self, const double[::1] theta, Py_ssize_t first, Py_ssize_t count,
                       bint derivatives) noexcept nogil:
        cdef Py_ssize_t i, s, unit
        cdef double* gradient

        self.clear_gradients()
        if not (self.recur(theta, NULL) and self.set_index()):
            return False
        for unit in range(self.units if derivatives else 0):
            for s in range(self.openings[unit] + 1, self.openings[unit + 1]):
                feed_gradient(self, &theta[0], s, self.openings[unit])
                gradient = &self.state_gradient[s, 0]
                for i in range(self.levelled, self.n_static):
                    gradient[i] += between(self, &self.design[i, 0], s)
                if self.onward[s]:
                    for i in range(self.size):
                        self.input_gradient[s, i] = self.slope[s] * gradient[i]
                    self.input_gradient[s, 0] += self.levelled * (self.slope[s] - 1)
                else:
                    for i in range(self.size):
                        self.rows[i, self.row_of[s]] = gradient[i]
                    self.rows[0, self.row_of[s]] += self.levelled
                    self.input_gradient[s, 0] = -self.levelled
        return True

    cdef void add_curvature(self, const double[::1] theta, Objective f) noexcept nogil:
        cdef Py_ssize_t i, j, s, unit
        cdef double weight, room = self.room(theta)
        cdef const double* g

        self.unlog()
        if f.brief:
            return
        self.add_lag_curvature(theta, f)
        for unit in range(self.units):
            s = self.openings[unit]
            weight = self.levelled * (self.state_effect[s] + self.input_effect[s]) / room
            g = &self.state_gradient[s, 0]
            for i in range(self.n_static, self.size):
                for j in range(i + 1):
                    f.information[i, j] -= weight * (g[j] + (g[i] if j >= self.n_static else 0))
            for s in range(s + 1, self.openings[unit + 1] if self.logarithmic else 0):
                if not self.onward[s]:
                    continue
                weight = self.input_effect[s] * self.slope[s] * (1 - self.slope[s])
                g = &self.state_gradient[s, 0]
                for i in range(self.size):
                    for j in range(i + 1):
                        f.information[i, j] -= weight * (g[i] + (self.levelled and i == 0)) * (
                            g[j] + (self.levelled and j == 0))
