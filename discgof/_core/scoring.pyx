"""A first step by the sample's information, for a model that has no tables."""
import numpy as np

from .kernels cimport Seed, require
from .model cimport CoreModel
from .shortcut cimport Shortcut

# With a larger standard error in theta the likelihood may have several peaks, and another first
# step could lead to another of them.
cdef double LARGEST_ERROR = 0.5


cdef class ScoringShortcut(Shortcut):
    """It suits zero inflation, where a replicate's own information at theta is a poor guide."""

    cdef double[::1] theta
    cdef bint is_sharp

    def __init__(self, CoreModel model not None, theta, inverse):
        require(inverse.shape == (model.size, model.size), "the inverse of the information")
        self.model, self.family, self.inverse = model, model.family, inverse
        self.theta = model.checked(theta)
        self.gradient, self.start = np.zeros((2, model.size + 1))
        self.is_sharp = inverse.diagonal().max() < LARGEST_ERROR**2

    cdef bint draw(self, const Seed* seed) noexcept nogil:
        return self.model.draw(self.theta, seed)

    cdef void add_gradient(self) noexcept nogil:
        cdef Py_ssize_t i

        self.model.brief = True
        if self.model.evaluate(self.theta):
            for i in range(self.model.size):
                self.gradient[i] += self.model.gradient[i]
        self.model.brief = False

    cdef bint step(self, const double[::1] theta) noexcept nogil:
        """A step could also break a constraint, which only the solver knows how to keep."""
        return self.is_sharp and not self.model.constrained and Shortcut.step(self, theta)
