"""How the standard normal effects of smooths enter the index: as Z D v, with D their sigmas.

Their columns Z = B T are dense, but a row meets few of the raw columns B: four of a spline's. So
sums over the rows are taken in B, and T is applied once. The smooths' effects come after those
of any random terms A, and are eliminated last. What is then left of H is the corner

    I + D G D,    G = Z'WZ - Z'WA (I + A'WA)^-1 A'WZ.
"""
import numpy as np

from libc.math cimport log
from libc.string cimport memcpy, memset

from ..c cimport DG_PAD, row_pointer
from ..kernels cimport active, matrix, require, vector
from .loadings cimport rows_of
from .precision cimport as_places

cdef Py_ssize_t BAND = 8    # rows of a symmetric product that are taken together


cdef inline void clear(double[:, ::1] values) noexcept nogil:
    memset(&values[0, 0], 0, values.shape[0] * values.shape[1] * sizeof(double))


cdef class Bases:
    """The columns Z = B T, with `mixing` for T.

    The rows are sorted into runs that meet the same raw `columns`. Run r has the lanes from
    `starts[r]` on, padded with zeros, and row t has the lane `places[t]` of `values`.
    """

    def __init__(self, const double[:, ::1] values not None, places, starts, columns, mixing):
        self.kernels, self.values = active(), values
        self.n, self.n_runs, self.width = len(places), len(columns), values.shape[0]
        self.n_raw, self.size = np.shape(mixing)
        require(self.size > 0 and self.width > 0 and np.shape(columns)[1:] == (self.width,)
                and len(starts) == self.n_runs + 1 and np.all(np.diff(starts) > 0)
                and not np.any(starts % DG_PAD), "padded runs, with the columns of each")
        self.starts = as_places(starts, values.shape[1] + 1)
        self.places = as_places(places, starts[self.n_runs])
        self.columns = as_places(columns, self.n_raw)
        self.mixing, self.unmixing = matrix(self.n_raw, self.size), matrix(self.size, self.n_raw)
        np.asarray(self.mixing)[:, :self.size] = mixing
        np.asarray(self.unmixing)[:, :self.n_raw] = np.transpose(mixing)
        self.mixing_rows, self.unmixing_rows = rows_of(self.mixing), rows_of(self.unmixing)
        most = max(self.n_raw, self.size)
        self.square, self.half = matrix(self.n_raw, self.n_raw), matrix(most, most)
        self.run, self.left, self.right = RowList(self.width), rows_of(self.half), RowList(most)
        self.lanes, self.spare = matrix(2, values.shape[1])
        self.raw, self.local = vector(self.n_raw), vector(self.width**2)

    cdef Py_ssize_t open_run(self, Py_ssize_t r) noexcept nogil:
        """Point `run` at its values, and return its length."""
        cdef Py_ssize_t i
        for i in range(self.width):
            self.run.at[i] = &self.values[i, self.starts[r]]
        return self.starts[r + 1] - self.starts[r]

    cdef void expand(self, const double* coefficients, double* out) noexcept nogil:
        """Add Z times the coefficients."""
        cdef Py_ssize_t i, r, t

        self.kernels.combine(self.unmixing_rows.at, coefficients, self.size, NULL, self.n_raw,
                             &self.raw[0])
        for r in range(self.n_runs):
            for i in range(self.width):
                self.local[i] = self.raw[self.columns[r * self.width + i]]
            self.kernels.combine(self.run.at, &self.local[0], self.width, NULL, self.open_run(r),
                                 &self.spare[self.starts[r]])
        for t in range(self.n):
            out[t] += self.spare[self.places[t]]

    cdef void collect(self, const double* by_row, double* out) noexcept nogil:
        """Multiply by Z'."""
        cdef Py_ssize_t i, r, t
        cdef row_pointer row

        for t in range(self.n):
            self.lanes[self.places[t]] = by_row[t]
        memset(&self.raw[0], 0, self.n_raw * sizeof(double))
        for r in range(self.n_runs):
            row = &self.lanes[self.starts[r]]
            memset(&self.local[0], 0, self.width * sizeof(double))
            self.kernels.products(self.run.at, self.width, &row, 1, NULL, self.open_run(r),
                                  &self.local[0], 1)
            for i in range(self.width):
                self.raw[self.columns[r * self.width + i]] += self.local[i]
        row = &self.raw[0]
        memset(out, 0, self.size * sizeof(double))
        self.kernels.products(&row, 1, self.unmixing_rows.at, self.size, NULL, self.n_raw, out, 0)

    cdef void sandwich(self, RowList bread, double[:, ::1] filling,
                       double[:, ::1] out) noexcept nogil:
        """Set the lower triangle of `out` to M S M', for the rows of M and a symmetric S."""
        cdef Py_ssize_t i, height, inner = filling.shape[0], outer = bread.size

        clear(self.half)
        clear(out)
        for i in range(inner):
            self.right.at[i] = &filling[i, 0]
        self.kernels.products(bread.at, outer, self.right.at, inner, NULL, inner, &self.half[0, 0],
                              self.half.shape[1])
        i = 0
        while i < outer:
            height = min(BAND, outer - i)
            self.kernels.products(self.left.at + i, height, bread.at, i + height, NULL, inner,
                                  &out[i, 0], out.shape[1])
            i += height

    cdef void gram(self, const double* weights, double[:, ::1] out) noexcept nogil:
        """The lower triangle of Z'WZ. A run's columns are in rising order."""
        cdef Py_ssize_t i, j, r, t, width = self.width
        cdef const int32_t* columns

        for t in range(self.n):
            self.lanes[self.places[t]] = weights[t]
        clear(self.square)
        for r in range(self.n_runs):
            columns = &self.columns[r * width]
            memset(&self.local[0], 0, width * width * sizeof(double))
            self.kernels.products(self.run.at, width, self.run.at, width,
                                  &self.lanes[self.starts[r]], self.open_run(r), &self.local[0],
                                  width)
            for i in range(width):
                for j in range(i + 1):
                    self.square[columns[i], columns[j]] += self.local[i * width + j]
        for i in range(self.n_raw):
            for j in range(i):
                self.square[j, i] = self.square[i, j]
        self.sandwich(self.unmixing_rows, self.square, out)

    cdef void variances(self, double[:, ::1] covariance, double* out) noexcept nogil:
        """Each row's z_t' V z_t."""
        cdef Py_ssize_t i, j, r, t, length
        cdef const int32_t* columns
        cdef const double* value
        cdef double* total
        cdef double* part = &self.lanes[0]

        self.sandwich(self.mixing_rows, covariance, self.square)
        for r in range(self.n_runs):
            columns, length = &self.columns[r * self.width], self.open_run(r)
            total = &self.spare[self.starts[r]]
            memset(total, 0, length * sizeof(double))
            for i in range(self.width):
                for j in range(i + 1):
                    self.local[j] = self.square[columns[i], columns[j]] * (2 if j < i else 1)
                self.kernels.combine(self.run.at, &self.local[0], i + 1, NULL, length, part)
                value = self.run.at[i]
                for t in range(length):
                    total[t] += part[t] * value[t]
        for t in range(self.n):
            out[t] = self.spare[self.places[t]]
        memset(part, 0, self.lanes.shape[0] * sizeof(double))   # its padding must stay finite


cdef class SmoothLoadings(Loadings):
    """`random` has the arguments of `Loadings`, if there are random terms.

    `scales` is the diagonal of D. While it is `frozen` it has only the random terms.
    """

    def __init__(self, Bases bases not None, random=()):
        cdef Py_ssize_t size = bases.size
        if random:
            Loadings.__init__(self, *random)
            require(self.n == bases.n, "smooths and random terms of the same rows")
        self.bases, self.n, self.n_random = bases, bases.n, self.n_effects
        self.freeze(False)
        self.dense = DenseCholesky(size)
        self.scales, self.coefficients = matrix(2, size)
        self.factor, self.inverse, self.root = matrix(3, size * size)
        self.gram, self.covariance = matrix(size, size), matrix(size, size)
        self.by_row, self.direction = vector(self.n), vector(self.n_effects)
        # A'WZ by columns, and what the inverse of the random terms' own H makes of it.
        self.crossed = matrix(size, self.n_random + 1)
        self.absorbed = matrix(size, self.n_random + 1)
        self.crossed_rows, self.absorbed_rows = rows_of(self.crossed), rows_of(self.absorbed)

    cdef void freeze(self, bint frozen) noexcept nogil:
        self.frozen = frozen
        self.n_effects = self.n_random + (0 if frozen else self.bases.size)

    cdef void assume(self, const double* entries) noexcept nogil:
        if self.n_random:
            Loadings.assume(self, entries)

    cdef void to_effects(self, const double* by_row, double* out) noexcept nogil:
        cdef Py_ssize_t i
        if self.n_random:
            Loadings.to_effects(self, by_row, out)
        if not self.frozen:
            self.bases.collect(by_row, out + self.n_random)
            for i in range(self.bases.size):
                out[self.n_random + i] *= self.scales[i]

    cdef void to_rows(self, const double* by_effect, double* out) noexcept nogil:
        cdef Py_ssize_t i
        if self.n_random:
            Loadings.to_rows(self, by_effect, out)
        else:
            memset(out, 0, self.n * sizeof(double))
        if not self.frozen:
            for i in range(self.bases.size):
                self.coefficients[i] = self.scales[i] * by_effect[self.n_random + i]
            self.bases.expand(&self.coefficients[0], out)

    cdef bint factorise(self, const double* weights) noexcept nogil:
        if self.n_random and not Loadings.factorise(self, weights):
            return False
        if self.frozen:
            return True
        self.bases.gram(weights, self.gram)
        if self.n_random:
            self.absorb(weights)
        return self.factorise_corner()

    cdef void absorb(self, const double* weights) noexcept nogil:
        """Take from Z'WZ what the random terms account for."""
        cdef Py_ssize_t i, t, size = self.bases.size

        for i in range(size):
            memset(&self.coefficients[0], 0, size * sizeof(double))
            memset(&self.by_row[0], 0, self.n * sizeof(double))
            self.coefficients[i] = 1
            self.bases.expand(&self.coefficients[0], &self.by_row[0])
            for t in range(self.n):
                self.by_row[t] *= weights[t]
            Loadings.to_effects(self, &self.by_row[0], &self.crossed[i, 0])
            for t in range(self.n_random):
                self.absorbed[i, t] = -self.crossed[i, t]
            self.precision.solve(&self.absorbed[i, 0])
            self.bases.kernels.products(self.absorbed_rows.at + i, 1, self.crossed_rows.at, i + 1,
                                        NULL, self.n_random, &self.gram[i, 0], 0)

    cdef bint factorise_corner(self) noexcept nogil:
        """From the last G, and the present D."""
        cdef Py_ssize_t i, j, size = self.bases.size
        for i in range(size):
            for j in range(i + 1):
                self.factor[j * size + i] = self.scales[i] * self.gram[i, j] * self.scales[j]
            self.factor[i * size + i] += 1
        return self.dense.factorise(&self.factor[0])

    cdef double log_determinant(self) noexcept nogil:
        cdef Py_ssize_t i, size = 0 if self.frozen else self.bases.size
        cdef double total = Loadings.log_determinant(self) if self.n_random else 0
        for i in range(size):
            total += 2 * log(self.factor[i * size + i])
        return total

    cdef void solve(self, double* x) noexcept nogil:
        cdef Py_ssize_t i
        cdef row_pointer random = x
        cdef double* own = x + self.n_random

        if self.frozen:
            Loadings.solve(self, x)
            return
        if self.n_random:
            memset(&self.coefficients[0], 0, self.bases.size * sizeof(double))
            self.bases.kernels.products(&random, 1, self.absorbed_rows.at, self.bases.size, NULL,
                                        self.n_random, &self.coefficients[0], 0)
            for i in range(self.bases.size):
                own[i] += self.scales[i] * self.coefficients[i]
        self.dense.solve(&self.factor[0], own)
        if self.n_random:
            Loadings.solve(self, x)
            self.take_back(own, x)

    cdef void take_back(self, const double* own, double* x) noexcept nogil:
        """Add to the random terms' effects their answer to these effects of the smooths."""
        cdef Py_ssize_t i
        for i in range(self.bases.size):
            self.coefficients[i] = self.scales[i] * own[i]
        self.bases.kernels.combine(self.absorbed_rows.at, &self.coefficients[0], self.bases.size,
                                   x, self.n_random, x)

    cdef void variances(self, double* out) noexcept nogil:
        """`inverse` becomes that of the corner, and `covariance` that of D v."""
        cdef Py_ssize_t i, j, size = self.bases.size
        cdef double entry

        if self.n_random:
            Loadings.variances(self, out)
        if self.frozen:
            return
        self.dense.invert(&self.factor[0], &self.inverse[0])
        for j in range(size):
            for i in range(j, size):
                entry = self.inverse[i * size + j] = self.inverse[j * size + i]
                self.covariance[i, j] = self.covariance[j, i] = (
                    self.scales[i] * entry * self.scales[j])
        if self.n_random:
            self.add_shared_variances(out)
        else:
            self.bases.variances(self.covariance, out)

    cdef void add_shared_variances(self, double* out) noexcept nogil:
        """H^-1 is the random terms' own inverse, plus x x' for one x from each column of a root."""
        cdef Py_ssize_t i, j, t, size = self.bases.size, width = self.width
        cdef double* x = &self.direction[0]
        cdef double* solved = &self.solved[0, 0]

        memcpy(&self.root[0], &self.inverse[0], size * size * sizeof(double))
        self.dense.factorise(&self.root[0])
        for i in range(size):
            memset(x, 0, self.n_effects * sizeof(double))
            memcpy(x + self.n_random + i, &self.root[i * size + i], (size - i) * sizeof(double))
            self.take_back(x + self.n_random, x)
            self.to_rows(x, &self.by_row[0])
            for t in range(self.n):
                out[t] += self.by_row[t] * self.by_row[t]
                for j in range(t * width, (t + 1) * width):
                    solved[j] += x[self.effects[j]] * self.by_row[t]

    cdef double precision_left(self, Py_ssize_t i) noexcept nogil:
        """After `variances`: entry i of the diagonal of K = G - G D (I + D G D)^-1 D G."""
        cdef Py_ssize_t j, size = self.bases.size
        cdef double total = 0
        for j in range(size):
            total += self.inverse[i * size + j] * self.scales[j] * self.gram[max(i, j), min(i, j)]
        return total / self.scales[i]
