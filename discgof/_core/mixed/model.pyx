"""The core of a mixed model: it supplies Newton's method with a Hessian.

Laplace's likelihood has an exact gradient, but no Hessian that is cheap. So after each long step
the family's Gauss-Newton approximation is taken afresh, and over short steps BFGS updates correct
it. Differences of the gradient serve for standard errors, and for a fit that makes slow progress.
"""
import numpy as np

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy

from ..c cimport dg_totals
from ..kernels cimport Stop
from ..model cimport CoreModel
from ..newton cimport FAILED, LIMIT, Status
from ..predictors.linear cimport Predictor
from .laplace cimport MixedEffects

# A step is long if it moves a parameter this far, or a diagonal entry of L by this share.
cdef double FAR = 0.25, FAR_SHARE = 0.4, NEGLIGIBLE = 1e-4
cdef double DAMPING = 0.2       # Powell's: one update keeps this share of the curvature
cdef Py_ssize_t PATIENCE = 60   # evaluations, after which the Hessian comes from differences
# With extra zeros a level's effect can have two modes. Where one of them vanishes, H is singular
# and Laplace's likelihood has a ridge of no finite height. A fit that is creeping up there keeps
# stepping off it, even with the true Hessian, and is given up.
cdef Py_ssize_t MOST_FALLS = 30
cdef double FALL = 0.01         # in the log-likelihood
# A difference is at most this long, and at most this many standard errors.
cdef double DIFFERENCE = 1e-4, DIFFERENCE_IN_ERRORS = 0.01


cdef class MixedModel(CoreModel):
    """A predictor whose family is `MixedEffects`."""

    cdef MixedEffects effects
    cdef readonly Py_ssize_t evaluations    # since the fit began
    cdef Py_ssize_t falls                   # since patience ran out, from the `highest`
    cdef Py_ssize_t moving                  # the parameters before any that the mode determines
    cdef double highest
    cdef bint remembers, exact
    cdef double[:, ::1] curvature
    cdef double[::1] anchor                 # where the curvature was last taken afresh
    cdef double[::1] last, last_gradient, moved, expected, change, boundary

    def __init__(self, Predictor predictor not None, Stop stop not None):
        self.effects = <MixedEffects?>predictor.family
        CoreModel.__init__(self, predictor, stop)
        self.calm = 0       # no step is so short that an approximate Hessian would finish it
        self.moving = predictor.size + self.effects.n_cross
        self.curvature = np.zeros((self.moving, self.moving))
        (self.anchor, self.last, self.last_gradient, self.moved, self.expected, self.change,
         self.boundary) = np.zeros((7, self.size + 1))

    cdef bint evaluate(self, const double[::1] theta) noexcept nogil:
        cdef bint finite

        self.evaluations += 1
        if self.exact:
            return self.differentiate(theta)
        if self.evaluations <= PATIENCE:
            return self.learn(theta)
        if self.falls > MOST_FALLS:
            return False
        finite = self.differentiate(theta)
        if finite and self.totals.loglik > self.highest - FALL:
            self.highest = max(self.highest, self.totals.loglik)
        else:
            self.falls += 1
        return finite

    cdef bint learn(self, const double[::1] theta) noexcept nogil:
        """Evaluate, with the Hessian that Gauss-Newton and the steps so far give."""
        cdef Py_ssize_t i, j
        cdef bint near = self.remembers and self.is_near(theta)

        if near and not self.evaluate_gradient(theta):
            return False
        if not (near and self.update(theta)):
            if not CoreModel.evaluate(self, theta):
                return False
            for i in range(self.moving):
                self.anchor[i] = theta[i]
                for j in range(i + 1):
                    self.curvature[i, j] = self.curvature[j, i] = self.information[i, j]
        for i in range(self.moving):
            self.last[i], self.last_gradient[i] = theta[i], self.gradient[i]
            memcpy(&self.information[i, 0], &self.curvature[i, 0], (i + 1) * sizeof(double))
        self.remembers = True
        return True

    cdef bint evaluate_gradient(self, const double[::1] theta) noexcept nogil:
        cdef bint finite
        self.brief = True
        finite = CoreModel.evaluate(self, theta)
        self.brief = False
        return finite

    cdef bint is_near(self, const double[::1] theta) noexcept nogil:
        cdef Py_ssize_t i, first = self.size - self.effects.late
        cdef double limit

        for i in range(self.moving):
            limit = FAR
            if i >= first and self.effects.is_diagonal(i - first):
                limit = FAR_SHARE * fabs(self.anchor[i]) + NEGLIGIBLE
            if fabs(theta[i] - self.anchor[i]) > limit:
                return False
        return True

    cdef bint update(self, const double[::1] theta) noexcept nogil:
        """BFGS, from the point last evaluated. False if the curvature is not positive that way."""
        cdef Py_ssize_t i, j
        cdef double predicted = 0, seen = 0, share

        for i in range(self.moving):
            self.moved[i] = theta[i] - self.last[i] if isfinite(theta[i]) else 0
            self.change[i] = self.last_gradient[i] - self.gradient[i]
        for i in range(self.moving):
            self.expected[i] = 0
            for j in range(self.moving):
                self.expected[i] += self.curvature[i, j] * self.moved[j]
            predicted += self.moved[i] * self.expected[i]
            seen += self.moved[i] * self.change[i]
        if not predicted > 0:
            return False
        if seen < DAMPING * predicted:
            share = (1 - DAMPING) * predicted / (predicted - seen)
            for i in range(self.moving):
                self.change[i] = share * self.change[i] + (1 - share) * self.expected[i]
            seen = DAMPING * predicted
        for i in range(self.moving):
            for j in range(self.moving):
                self.curvature[i, j] += (self.change[i] * self.change[j] / seen
                                         - self.expected[i] * self.expected[j] / predicted)
        return True

    cdef bint differentiate(self, const double[::1] theta) noexcept nogil:
        """Evaluate, with the Hessian from central differences; one-sided ones at a bound."""
        cdef Py_ssize_t i, j, side
        cdef double step, span

        self.remembers = False
        if not CoreModel.evaluate(self, theta):
            return False
        for i in range(self.moving):
            self.moved[i], self.last_gradient[i] = theta[i], self.gradient[i]
            self.change[i] = min(DIFFERENCE,
                                 DIFFERENCE_IN_ERRORS / sqrt(fabs(self.information[i, i])))
        for i in range(self.moving):
            self.expected[:] = 0
            span = 0
            for side in range(-1, 2, 2):
                step = side * self.change[i]
                self.moved[i] = theta[i] + step
                if self.low[i] <= self.moved[i] and self.evaluate_gradient(self.moved):
                    span += self.change[i]
                    for j in range(self.moving):
                        self.expected[j] += side * (self.last_gradient[j] - self.gradient[j])
            self.moved[i] = theta[i]
            for j in range(self.moving):
                self.curvature[i, j] = self.expected[j] / span if span else 0
        if not self.evaluate_gradient(theta):
            return False
        for i in range(self.moving):
            for j in range(i + 1):
                self.information[i, j] = (self.curvature[i, j] + self.curvature[j, i]) / 2
        return True

    cdef void start_afresh(self) noexcept nogil:
        self.remembers, self.evaluations = False, 0
        self.falls, self.highest = 0, -INFINITY

    cdef Status confirm(self, double[::1] theta, Status status) noexcept nogil:
        """A singular L may be a mere saddle. So climb again from just inside the boundary."""
        cdef dg_totals totals = self.totals
        cdef size_t row = self.size * sizeof(double)
        cdef Status again

        memcpy(&self.boundary[0], &theta[0], row)
        if status == FAILED or not self.effects.lift(&theta[self.predictor.size]):
            return status
        again = self.solver.maximise(self, theta, self.size, False, status == LIMIT)
        if again != FAILED and self.totals.loglik > totals.loglik + 1e-6:
            return again
        memcpy(&theta[0], &self.boundary[0], row)
        self.totals = totals
        return status

    cdef Status climb(self, Py_ssize_t attempt) noexcept nogil:
        self.start_afresh()
        return self.confirm(self.candidate, CoreModel.climb(self, attempt))

    cdef Status complete(self, double[::1] theta, Status status) noexcept nogil:
        if status == FAILED or self.moving == self.size:
            return status
        if self.locate(theta) and self.effects.complete(&theta[self.predictor.size]):
            return status
        return FAILED

    cdef Status estimate(self, double[::1] theta) noexcept nogil:
        return self.complete(theta, CoreModel.estimate(self, theta))

    cdef Status refit(self, const double[::1] start, bint wild, double[::1] theta) noexcept nogil:
        cdef Status status = FAILED

        self.start_afresh()
        memcpy(&theta[0], &start[0], self.size * sizeof(double))
        if self.locate(theta):
            self.family.restart(&theta[self.predictor.size], wild)
            if wild and self.family.is_stranded():
                return self.estimate(theta)
            status = self.confirm(theta, self.solver.maximise(self, theta, self.size, True, wild))
        # A ridge is narrow, so its foot is near where the maximum would be without it.
        if status == FAILED and self.falls > MOST_FALLS:
            status = LIMIT
        if status == FAILED:
            return self.estimate(theta)
        self.family.settle(&theta[self.predictor.size])
        return self.complete(theta, status)

    cdef bint predict(self, const double[::1] theta) noexcept nogil:
        if not (self.locate(theta) and self.effects.prepare()):
            return False
        self.family.cdf_at(self.family.y, self.family.lower, self.family.upper)
        return True

    def derivatives(self, theta):
        """As for any model, with the Hessian from differences of the gradient."""
        self.exact = True
        try:
            return CoreModel.derivatives(self, theta)
        finally:
            self.exact = False

    def gradient_at(self, theta):
        """That of the log-likelihood, without its Hessian; None if it is not finite."""
        cdef double[::1] at = self.checked(theta)
        cdef bint finite
        with nogil:
            finite = self.evaluate_gradient(at)
        return np.array(self.gradient)[:self.size] if finite else None
