"""Any family with penalised smooths, and perhaps random terms too.

A smooth is a random term with one sigma, so it is fitted by Laplace's likelihood. But its curve is
then held, as a coefficient would be: the transform is taken at the fitted curve, and replicates
are drawn from it. So theta ends with the curves' coefficients u = D v. The solver leaves them
alone, and `complete` fills them in.

With s = v / sigma, and K and r as in `smooths.pyx` and `laplace.pyx`, the gradient in a sigma is
sigma times the sum of s_i^2 + 2 s_i r_i / sigma - K_ii over its columns. Those columns are nearly
orthogonal. So given all else, the likelihood of one sigma is nearly a sum over them, and cheap to
scan. That finds the highest of its maxima, of which a narrow bump often has two.
"""
import numpy as np

from libc.math cimport fabs, log1p, sqrt
from libc.string cimport memcpy, memset

from ..c cimport dg_stream
from ..families.family cimport Family
from ..kernels cimport as_starts, matrix, require
from ..newton cimport Objective
from .laplace cimport MixedEffects
from .smooths cimport SmoothLoadings

from ..families.random_effects import LARGEST_SIGMA

cdef double TINY = 1e-30        # stands for a sigma of 0, at which ratios to it keep their limits
cdef double VANISHED = 1e-6     # in degrees of freedom
# The scan starts at these degrees of freedom, and multiplies sigma^2 by the second number.
cdef double LEAST_FREEDOM = 0.01, GROWTH = 1.7
cdef double GAIN = 0.02         # what it must promise in the log-likelihood, for another climb


def largest_sigma(columns):
    """The size of a basis's last column falls as the square of their number."""
    return LARGEST_SIGMA * columns**2


cdef class SmoothEffects(MixedEffects):
    """The smooths' sigmas come after the entries of L. `starts` has each one's first column."""

    cdef SmoothLoadings smooths
    cdef const Py_ssize_t[::1] starts
    cdef Py_ssize_t n_smooths, first_sigma
    cdef double[::1] held, evidence, weight
    cdef double[::1] rates, spreads, caps   # for each sigma: gradient / sigma; sum (sigma K_ii)^2

    def __init__(self, Family base not None, SmoothLoadings loadings not None, starts):
        self.smooths, self.starts = loadings, as_starts(starts, loadings.bases.size)
        self.n_smooths, self.first_sigma = len(starts) - 1, base.size + loadings.size
        MixedEffects.__init__(self, base, loadings, self.n_smooths)
        self.size += loadings.bases.size
        self.late += loadings.bases.size
        self.held, self.evidence, self.weight = matrix(3, loadings.bases.size)
        self.rates, self.spreads = matrix(2, self.n_smooths)
        self.caps = largest_sigma(np.diff(starts).astype(float))

    cdef void place(self, Py_ssize_t origin, Objective f) noexcept:
        cdef Py_ssize_t j
        MixedEffects.place(self, origin, f)
        for j in range(self.n_smooths):
            f.high[origin + self.first_sigma + j] = self.caps[j]
            f.low[origin + self.first_sigma + j] = -self.caps[j]

    cdef bint assume(self, const double* own) noexcept nogil:
        """The next search for the mode starts from the same curves, unless a sigma has leapt."""
        cdef Py_ssize_t i, j
        cdef double* effects = &self.mode.effects[self.smooths.n_random]
        cdef double sigma, ratio

        self.mode.factored &= not self.smooths.frozen
        self.smooths.freeze(False)
        memcpy(&self.held[0], own + self.n_cross, self.smooths.bases.size * sizeof(double))
        for j in range(self.n_smooths):
            sigma = own[self.first_sigma + j] if fabs(own[self.first_sigma + j]) > TINY else TINY
            ratio = self.smooths.scales[self.starts[j]] / sigma
            for i in range(self.starts[j], self.starts[j + 1]):
                effects[i] *= ratio if fabs(ratio) < 4 else 1 / ratio
                self.smooths.scales[i] = sigma
        self.mode.factored = self.mode.factored and self.smooths.factorise_corner()
        return MixedEffects.assume(self, own)

    cdef bint is_diagonal(self, Py_ssize_t e) noexcept nogil:
        return e >= self.loadings.size or MixedEffects.is_diagonal(self, e)

    cdef inline double effect(self, Py_ssize_t i) noexcept nogil:
        i += self.smooths.n_random
        return self.mode.effects[i] + self.mode.step[i]

    cdef inline double square(self, Py_ssize_t i) noexcept nogil:
        """s_i^2 + 2 s_i r_i / sigma."""
        cdef double effect = self.effect(i), pull = self.pull[self.smooths.n_random + i]
        return effect * (effect + 2 * pull) / self.smooths.scales[i]**2

    # The derivatives in the sigmas.

    cdef void add_entry_gradient(self, double* gradient) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double sigma, left

        MixedEffects.add_entry_gradient(self, gradient)
        for j in range(self.n_smooths):
            sigma = self.smooths.scales[self.starts[j]]
            self.rates[j] = self.spreads[j] = 0
            for i in range(self.starts[j], self.starts[j + 1]):
                left = self.smooths.precision_left(i)
                self.rates[j] += self.square(i) - left
                self.spreads[j] += (sigma * left)**2
            gradient[self.loadings.size + j] += sigma * self.rates[j]

    cdef void set_variate(self, Py_ssize_t e) noexcept nogil:
        """Twice the smooth's Z v."""
        cdef Py_ssize_t i, j = e - self.loadings.size

        if j < 0:
            MixedEffects.set_variate(self, e)
            return
        memset(&self.evidence[0], 0, self.smooths.bases.size * sizeof(double))
        memset(&self.variates[e, 0], 0, self.n * sizeof(double))
        for i in range(self.starts[j], self.starts[j + 1]):
            self.evidence[i] = 2 * self.effect(i)
        self.smooths.bases.expand(&self.evidence[0], &self.variates[e, 0])

    cdef void add_bending(self, const double* gradient, Objective f) noexcept nogil:
        """With this a sigma has the observed information of a linear model, if that is ample.

        A curve with little freedom keeps all that the regression gave it, so that the whole matrix
        stays positive. No step takes a sigma past 0.
        """
        cdef Py_ssize_t j, at
        cdef double square, sigma, freedom, rate

        MixedEffects.add_bending(self, gradient, f)
        for j in range(self.n_smooths):
            at = self.origin + self.first_sigma + j
            square, sigma = f.information[at, at], self.smooths.scales[self.starts[j]]
            freedom, rate = sigma**2 * self.spreads[j], self.rates[j]
            f.information[at, at] = max(
                square - 2 * self.spreads[j] - rate,
                square * (1 + freedom / 4) / (1 + freedom) + max(-rate, rate / 2))

    # Starts and ends.

    cdef double promise(self, Py_ssize_t j, double variance) noexcept nogil:
        """The log-likelihood at this sigma^2 against that at 0, if the columns were orthogonal."""
        cdef Py_ssize_t i
        cdef double total = 0, odds
        for i in range(self.starts[j], self.starts[j + 1]):
            odds = variance * self.weight[i]
            total += variance * self.evidence[i] / (1 + odds) - log1p(odds)
        return total / 2

    cdef bint scan(self, double* sigmas, double gain) noexcept nogil:
        """After `adjust`, move each sigma that promises this gain elsewhere; at 0, any gain."""
        cdef Py_ssize_t i, j, size = self.smooths.bases.size
        cdef double sigma, share, total, variance, best, value
        cdef bint moved = False

        for j in range(self.n_smooths):
            sigma, total = self.smooths.scales[self.starts[j]], 1e-100
            for i in range(self.starts[j], self.starts[j + 1]):
                share = self.smooths.inverse[i * size + i]
                self.evidence[i] = self.square(i) / share**2
                self.weight[i] = max(0.0, self.smooths.precision_left(i) / share)
                total += self.weight[i]
            best = self.promise(j, sigma**2) + (gain if sigma**2 * total > VANISHED else 0)
            if best < 0:
                best, sigmas[j], moved = 0, 0, moved or sigma**2 * total > VANISHED
            variance = LEAST_FREEDOM / total
            while variance < self.caps[j]**2:
                value = self.promise(j, variance)
                if value > best:
                    best, sigmas[j], moved = value, sqrt(variance), True
                variance *= GROWTH
        return moved

    cdef void restart(self, double* own, bint wild) noexcept nogil:
        cdef Py_ssize_t i

        MixedEffects.restart(self, own, wild)
        if not self.assume(own):
            return
        for i in range(self.smooths.bases.size):
            self.mode.effects[self.smooths.n_random + i] = self.held[i] / self.smooths.scales[i]
        if self.adjust():
            self.scan(own + self.first_sigma, 0)

    cdef bint lift(self, double* own) noexcept nogil:
        cdef bint moved = self.adjusted and self.scan(own + self.first_sigma, GAIN)
        return MixedEffects.lift(self, own) or moved

    cdef bint complete(self, double* own) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double sigma, total

        if not self.mode.find():
            return False
        for j in range(self.n_smooths):
            sigma, total = self.smooths.scales[self.starts[j]], 0
            for i in range(self.starts[j], self.starts[j + 1]):
                total += fabs(self.smooths.gram[i, i])
            if sigma**2 * total < VANISHED:
                sigma = 0
            own[self.first_sigma + j] = fabs(sigma)
            for i in range(self.starts[j], self.starts[j + 1]):
                own[self.n_cross + i] = sigma * self.effect(i)
        return True

    # The transform and the draws, with the curves of theta held in the index.

    cdef void freeze(self) noexcept nogil:
        self.smooths.bases.expand(&self.held[0], &self.index[0])
        self.smooths.freeze(True)
        self.mode.factored = False

    cdef bint prepare(self) noexcept nogil:
        self.freeze()
        return not self.smooths.n_random or self.find()

    cdef void perturb(self, dg_stream* stream) noexcept nogil:
        self.freeze()
        if self.smooths.n_random:
            MixedEffects.perturb(self, stream)

    cdef void cdf_at(self, const double[::1] k, double[::1] below,
                     double[::1] through) noexcept nogil:
        if self.smooths.n_random:
            MixedEffects.cdf_at(self, k, below, through)
        else:
            self.base.cdf_at(k, below, through)

    cdef void mean_of_rows(self, double[::1] out) noexcept nogil:
        if self.smooths.n_random:
            MixedEffects.mean_of_rows(self, out)
        else:
            self.base.mean_of_rows(out)

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        if self.smooths.n_random:
            return MixedEffects.residuals(self, out)
        return self.base.residuals(out)

    def curves(self):
        """After the model's `gradient_at`: the likeliest u there, and its covariance."""
        size = self.smooths.bases.size
        require(self.found and not self.smooths.frozen, "a mode")
        modes = np.array([self.smooths.scales[i] * self.effect(i) for i in range(size)])
        return modes, np.array(self.smooths.covariance)[:, :size]
