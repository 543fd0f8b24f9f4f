"""H, the precision of the random effects given y: its factor, and part of its inverse.

The first effects belong to nested groupings. Their columns are sparse, and eliminating them fills
in nothing among them. The other effects make a dense corner. One array holds the sparse columns,
each from its diagonal down, and then the corner by columns.
"""
import numpy as np

from libc.math cimport log
from libc.string cimport memset

from ..kernels cimport require


cdef const int32_t[::1] as_places(object places, Py_ssize_t end):
    """Places before `end`, flat and with a spare value, so that their end has an address."""
    require(end < 2**31 and np.min(places, initial=0) >= 0 and np.max(places, initial=-1) < end,
            "places within the matrix")
    return np.append(np.asarray(places, np.int32), np.int32(0))


cdef inline bint is_run(const int32_t* rows, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """Whether these rows follow each other, as they do where the crossing is complete."""
    return rows[end - 1] - rows[first] == end - 1 - first


cdef class Precision:
    """The sparse columns are factored as L D L', and the corner that they leave as L L'.

    Sparse column j has the entries from `starts[j]` on, in these `rows`. Each pair of its entries
    below the diagonal changes one entry of a later column. If that column is sparse, `targets`
    lists the entry, from `first_targets[j]` on.
    """

    def __init__(self, starts, rows, targets, first_targets, Py_ssize_t n_dense):
        self.n_sparse, self.n_dense, self.corner = len(starts) - 1, n_dense, len(rows)
        self.size = self.n_sparse + n_dense
        require(len(first_targets) == len(starts) and np.all(np.diff(starts) > 0),
                "a diagonal in every column")
        self.starts, self.rows = as_places(starts, len(rows) + 1), as_places(rows, self.size)
        self.targets = as_places(targets, len(rows))
        self.first_targets = as_places(first_targets, len(targets) + 1)
        self.values, self.inverse = np.zeros((2, self.corner + n_dense * n_dense + 1))
        self.dense = DenseCholesky(n_dense)

    cdef Py_ssize_t diagonal(self, Py_ssize_t j) noexcept nogil:
        if j < self.n_sparse:
            return self.starts[j]
        return self.corner + (j - self.n_sparse) * (self.n_dense + 1)

    cdef void set_identity(self) noexcept nogil:
        cdef Py_ssize_t j
        memset(&self.values[0], 0, self.values.shape[0] * sizeof(double))
        for j in range(self.size):
            self.values[Precision.diagonal(self, j)] = 1

    cdef bint factorise(self) noexcept nogil:
        """Replace the values by the factor, with D inverted. False unless H is positive."""
        cdef Py_ssize_t j, a, b, first, end, column
        cdef const int32_t* rows = &self.rows[0]
        cdef const int32_t* target = &self.targets[0]
        cdef double* values = &self.values[0]
        cdef double multiplier

        for j in range(self.n_sparse):
            first, end = self.starts[j], self.starts[j + 1]
            if not values[first] > 0:
                return False
            values[first] = 1 / values[first]
            for a in range(first + 1, end):
                multiplier = values[a] * values[first]
                column = Precision.diagonal(self, rows[a])
                if rows[a] < self.n_sparse:
                    for b in range(a, end):
                        values[target[b - a]] -= multiplier * values[b]
                    target += end - a
                elif is_run(rows, a, end):
                    for b in range(end - a):
                        values[column + b] -= multiplier * values[a + b]
                else:
                    for b in range(a, end):
                        values[column + rows[b] - rows[a]] -= multiplier * values[b]
                values[a] = multiplier
        return self.dense.factorise(values + self.corner)

    cdef double log_determinant(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0, product = 1

        for j in range(self.n_sparse):
            product *= self.values[self.starts[j]]
            if not 1e-100 < product < 1e100:
                total, product = total - log(product), 1
        for j in range(self.n_sparse, self.size):
            total += 2 * log(self.values[Precision.diagonal(self, j)])
        return total - log(product)

    cdef void solve(self, double* x) noexcept nogil:
        """Replace x by H^-1 x."""
        cdef Py_ssize_t j, a
        cdef const int32_t* rows = &self.rows[0]
        cdef double* values = &self.values[0]
        cdef double value

        for j in range(self.n_sparse):
            value = x[j]
            for a in range(self.starts[j] + 1, self.starts[j + 1]):
                x[rows[a]] -= values[a] * value
        self.dense.solve(values + self.corner, x + self.n_sparse)
        for j in range(self.n_sparse - 1, -1, -1):
            value = x[j] * values[self.starts[j]]
            for a in range(self.starts[j] + 1, self.starts[j + 1]):
                value -= values[a] * x[rows[a]]
            x[j] = value

    cdef void invert(self) noexcept nogil:
        """Set `inverse` to H^-1 wherever H has an entry, by Takahashi's recursion.

        Below the diagonal, a column of H^-1 is minus the later part of H^-1 times that of L.
        """
        cdef Py_ssize_t j, a, b, first, end, column
        cdef const int32_t* rows = &self.rows[0]
        cdef const int32_t* target
        cdef double* values = &self.values[0]
        cdef double* inverse = &self.inverse[0]
        cdef double entry, total, multiplier

        self.dense.invert(values + self.corner, inverse + self.corner)
        memset(inverse, 0, self.corner * sizeof(double))
        for j in range(self.n_sparse - 1, -1, -1):
            first, end = self.starts[j], self.starts[j + 1]
            target = &self.targets[self.first_targets[j]]
            inverse[first] = values[first]
            for a in range(first + 1, end):
                multiplier, column = values[a], Precision.diagonal(self, rows[a])
                total = inverse[column] * multiplier
                if rows[a] < self.n_sparse:
                    for b in range(a + 1, end):
                        entry = inverse[target[b - a]]
                        total += entry * values[b]
                        inverse[b] -= entry * multiplier
                    target += end - a
                elif is_run(rows, a, end):
                    for b in range(1, end - a):
                        total += inverse[column + b] * values[a + b]
                    for b in range(1, end - a):
                        inverse[a + b] -= inverse[column + b] * multiplier
                else:
                    for b in range(a + 1, end):
                        entry = inverse[column + rows[b] - rows[a]]
                        total += entry * values[b]
                        inverse[b] -= entry * multiplier
                inverse[a] -= total
                inverse[first] -= multiplier * inverse[a]
