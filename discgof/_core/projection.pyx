"""The point nearest to the origin within half-spaces that are met one at a time.

This is the dual method of Goldfarb and Idnani (1983, Mathematical Programming 27), for a unit
Hessian. It needs only the constraint that is most violated, so their number does not matter.
"""
import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy


cdef class Projection:
    """The active normals are `triangle` times the orthonormal `axes`."""

    def __init__(self, Py_ssize_t size):
        self.point, self.multipliers, self.shares, self.rest = np.zeros((4, size + 1))
        self.normals, self.axes, self.triangle = np.zeros((3, size + 1, size + 1))

    cdef void reset(self, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        self.size, self.count = size, 0
        for i in range(size):
            self.point[i] = 0

    cdef double resolve(self, const double* normal, Py_ssize_t count) noexcept nogil:
        """Split a normal along the first axes and `rest`, whose square length is returned."""
        cdef Py_ssize_t a, i
        cdef double along, squares = 0

        memcpy(&self.rest[0], normal, self.size * sizeof(double))
        for a in range(count):
            along = 0
            for i in range(self.size):
                along += self.axes[a, i] * self.rest[i]
            for i in range(self.size):
                self.rest[i] -= along * self.axes[a, i]
            self.triangle[count, a] = along
        for i in range(self.size):
            squares += self.rest[i] * self.rest[i]
        return squares

    cdef void keep(self, Py_ssize_t place, double squares) noexcept nogil:
        """Make the rest of the normal just resolved an axis."""
        cdef Py_ssize_t i
        self.triangle[place, place] = sqrt(squares)
        for i in range(self.size):
            self.axes[place, i] = self.rest[i] / self.triangle[place, place]

    cdef void release(self, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t a
        self.count -= 1
        for a in range(place, self.count):
            self.multipliers[a] = self.multipliers[a + 1]
            memcpy(&self.normals[a, 0], &self.normals[a + 1, 0], self.size * sizeof(double))
            self.keep(a, self.resolve(&self.normals[a, 0], a))

    cdef bint impose(self, const double* normal, double slack) noexcept nogil:
        """Move the point until a constraint, whose value is now `slack` < 0, holds."""
        cdef Py_ssize_t a, b, i, leaver
        cdef double whole = self.resolve(normal, 0), multiplier = 0, squares, length

        while True:
            squares = self.resolve(normal, self.count)
            if self.count == self.size or not squares > 1e-14 * whole:
                squares = 0
            length, leaver = -slack / squares if squares else INFINITY, -1
            for a in range(self.count - 1, -1, -1):
                self.shares[a] = self.triangle[self.count, a]
                for b in range(a + 1, self.count):
                    self.shares[a] -= self.triangle[b, a] * self.shares[b]
                self.shares[a] /= self.triangle[a, a]
                if self.shares[a] > 0 and self.multipliers[a] < length * self.shares[a]:
                    length, leaver = self.multipliers[a] / self.shares[a], a
            if not length < INFINITY:
                return False
            for i in range(self.size if squares else 0):
                self.point[i] += length * self.rest[i]
            for a in range(self.count):
                self.multipliers[a] -= length * self.shares[a]
            multiplier, slack = multiplier + length, slack + length * squares
            if leaver < 0:
                break
            self.release(leaver)
        memcpy(&self.normals[self.count, 0], normal, self.size * sizeof(double))
        self.keep(self.count, squares)
        self.multipliers[self.count] = multiplier
        self.count += 1
        return True
