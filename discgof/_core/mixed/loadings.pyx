"""How standard normal effects v enter the index: row t gains a_t'v, with a_t = L'z_t.

Each row meets the same number of effects, its `width`: one for each column of each random term.
A is the matrix whose rows are the a_t, and L L' the covariance of the effects that a row meets.
"""
import numpy as np

from libc.string cimport memset

from ..kernels cimport require
from .precision cimport as_places

# The commonest width. As a constant it lets the compiler unroll the inner loops.
cdef enum:
    PAIR = 2


cdef RowList rows_of(double[:, ::1] values):
    cdef RowList rows = RowList(values.shape[0])
    for i in range(values.shape[0]):
        rows.at[i] = &values[i, 0]
    return rows


cdef inline void scatter(const int32_t* effects, const double* loaded, Py_ssize_t n,
                         Py_ssize_t width, const double* by_row, double* out) noexcept nogil:
    cdef Py_ssize_t i, t
    cdef double value
    for t in range(n):
        value = by_row[t]
        for i in range(width):
            out[effects[t * width + i]] += loaded[t * width + i] * value


cdef inline void gather(const int32_t* effects, const double* loaded, Py_ssize_t n,
                        Py_ssize_t width, const double* by_effect, double* out) noexcept nogil:
    cdef Py_ssize_t i, t
    cdef double total
    for t in range(n):
        total = 0
        for i in range(width):
            total += loaded[t * width + i] * by_effect[effects[t * width + i]]
        out[t] = total


cdef inline void add_products(const int32_t* pair, const double* loaded, Py_ssize_t n,
                              Py_ssize_t width, const double* weights,
                              double* values) noexcept nogil:
    cdef Py_ssize_t i, j, t
    cdef double weighted
    for t in range(n):
        for i in range(width):
            weighted = weights[t] * loaded[i]
            for j in range(i + 1):
                values[pair[j]] += weighted * loaded[j]
            pair += i + 1
        loaded += width


cdef class Loadings:
    """The random terms' design, under the L last assumed.

    Row t has the covariates `z[t]` and meets the `effects[t]`, in rising order. `pairs[t]` has
    the places in H of their pairs (i, j), for j <= i. The parameters are L's `entries`, which
    are listed as (row, column).
    """

    def __init__(self, Precision precision not None, const double[:, ::1] z not None, effects,
                 pairs, entries):
        self.precision, self.z, self.n_effects = precision, z, precision.size
        self.n, self.width, self.size = z.shape[0], z.shape[1], len(entries)
        require(self.size > 0 and np.shape(effects) == (self.n, self.width)
                and np.shape(pairs) == (self.n, self.width * (self.width + 1) // 2),
                "the effects of every row, and their pairs")
        self.effects = as_places(effects, precision.size)
        self.pairs = as_places(pairs, precision.values.shape[0] - 1)
        self.entry_rows = as_places(entries[:, 0], self.width)
        self.entry_columns = as_places(entries[:, 1], self.width)
        self.loaded, self.solved = np.zeros((2, self.n, self.width))

    cdef void assume(self, const double* entries) noexcept nogil:
        cdef Py_ssize_t e, t, width = self.width
        cdef const double* z
        cdef double* loaded
        cdef double entry

        memset(&self.loaded[0, 0], 0, self.n * width * sizeof(double))
        for e in range(self.size):
            z, loaded = &self.z[0, self.entry_rows[e]], &self.loaded[0, self.entry_columns[e]]
            entry = entries[e]
            for t in range(self.n):
                loaded[t * width] += entry * z[t * width]

    cdef void to_effects(self, const double* by_row, double* out) noexcept nogil:
        """Multiply by A'."""
        memset(out, 0, self.precision.size * sizeof(double))
        if self.width == PAIR:
            scatter(&self.effects[0], &self.loaded[0, 0], self.n, PAIR, by_row, out)
        else:
            scatter(&self.effects[0], &self.loaded[0, 0], self.n, self.width, by_row, out)

    cdef void to_rows(self, const double* by_effect, double* out) noexcept nogil:
        """Multiply by A."""
        if self.width == PAIR:
            gather(&self.effects[0], &self.loaded[0, 0], self.n, PAIR, by_effect, out)
        else:
            gather(&self.effects[0], &self.loaded[0, 0], self.n, self.width, by_effect, out)

    cdef bint factorise(self, const double* weights) noexcept nogil:
        """Factor H = I + A'WA. False unless it is positive definite."""
        cdef double* values = &self.precision.values[0]

        self.precision.set_identity()
        if self.width == PAIR:
            add_products(&self.pairs[0], &self.loaded[0, 0], self.n, PAIR, weights, values)
        else:
            add_products(&self.pairs[0], &self.loaded[0, 0], self.n, self.width, weights, values)
        return self.precision.factorise()

    cdef double log_determinant(self) noexcept nogil:
        return self.precision.log_determinant()

    cdef void solve(self, double* x) noexcept nogil:
        """Replace x by H^-1 x."""
        self.precision.solve(x)

    cdef void variances(self, double* out) noexcept nogil:
        """Each row's a_t' H^-1 a_t. `solved[t]` becomes H^-1 a_t, at the effects that it meets."""
        cdef Py_ssize_t i, j, t, width = self.width
        cdef const int32_t* pair = &self.pairs[0]
        cdef const double* loaded = &self.loaded[0, 0]
        cdef const double* inverse = &self.precision.inverse[0]
        cdef double* solved = &self.solved[0, 0]
        cdef double before, variance

        self.precision.invert()
        for t in range(self.n):
            variance = 0
            for i in range(width):
                before = 0
                for j in range(i):
                    before += inverse[pair[j]] * loaded[j]
                    solved[j] += inverse[pair[j]] * loaded[i]
                solved[i] = before + inverse[pair[i]] * loaded[i]
                variance += loaded[i] * (solved[i] + before)
                pair += i + 1
            out[t] = variance
            loaded += width
            solved += width

    cdef double prior_variance(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.width):
            total += self.loaded[t, i] * self.loaded[t, i]
        return total

    def condition(self, const double[::1] entries not None, const double[::1] weights not None):
        """Take this L and these w_t, and return each row's a_t' H^-1 a_t."""
        cdef double[::1] out = np.zeros(self.n)
        cdef bint positive
        require(entries.shape[0] == self.size and weights.shape[0] == self.n, "L and weights")
        with nogil:
            self.assume(&entries[0])
            positive = self.factorise(&weights[0])
            self.variances(&out[0])
        require(positive, "the weights at a mode")
        return np.asarray(out)

    def respond(self, const double[::1] by_row not None, by_effect):
        """A H^-1 (A' by_row + by_effect), after `condition`."""
        cdef double[::1] effects = np.zeros(self.precision.size + 1), out = np.zeros(self.n)
        require(by_row.shape[0] == self.n, "a value for each row")
        self.to_effects(&by_row[0], &effects[0])
        np.asarray(effects)[:self.precision.size] += by_effect
        with nogil:
            self.precision.solve(&effects[0])
            self.to_rows(&effects[0], &out[0])
        return np.asarray(out)
