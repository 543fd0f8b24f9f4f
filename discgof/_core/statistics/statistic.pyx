"""Where models and statistics meet: a model fills a `Conditional`, and a `Statistic` reads it."""
import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport calloc, free

from ..._types import IncompletePairs

from ..kernels cimport active, as_seed, matrix, require, vector


cdef class Conditional:
    """The response, its index and its intervals [F_t(y_t - 1), F_t(y_t)]."""

    def __init__(self, Py_ssize_t n):
        require(n > 0, "at least one row")
        self.kernels = active()
        self.n = n
        self.y, self.index, self.lower, self.upper = vector(n), vector(n), vector(n), vector(n)

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        """Set F_t(k - 1) and F_t(k). If `follows`, the arrays hold the answer for k - 1."""

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        """Set each row's score in its index, then in its further channels. False if unknown."""
        return False

    def probabilities(self, double k):
        """Each row's P(y = k)."""
        below, through = matrix(2, self.n)
        self.cdf(k, False, below, through)
        return (through - below)[:self.n]

    def arrays(self):
        """Copies of the lower ends, the upper ends and the index."""
        n = self.n
        return np.array(self.lower[:n]), np.array(self.upper[:n]), np.array(self.index[:n])


cdef class Supplied(Conditional):
    """Intervals from outside. Of the cdf it knows at most `zero`, each count's chance of 0.

    Asked for more, it answers NaN.
    """

    cdef double[::1] zero

    def __init__(self, lower, upper, y=0.0, zero=NAN, index=0.0):
        require(len(lower) == len(upper), "as many lower ends as upper ends")
        Conditional.__init__(self, len(lower))
        self.zero = vector(self.n)
        for target, values in (
            (self.lower, lower), (self.upper, upper), (self.y, y), (self.zero, zero),
            (self.index, index),
        ):
            np.asarray(target)[:self.n] = values

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.n):
            below[t] = 0 if k == 0 else NAN
            through[t] = self.zero[t] if k == 0 else NAN


cdef class Statistic:
    """Computes `width` numbers from n rows. It owns scratch space, so it serves one thread."""

    def __init__(self, Py_ssize_t n, Py_ssize_t width):
        require(n > 0 and width >= 0, "at least one row")
        self.kernels = active()
        self.n = n
        self.width = width

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        pass

    def __call__(self, Conditional data not None, key=None, uint64_t replicate=0):
        require(data.n == self.n, "as many rows as the statistic was made for")
        cdef Seed seed = as_seed(np.zeros(4, np.uint64) if key is None else key, replicate)
        cdef double[::1] out = np.zeros(self.width + 1)
        with nogil:
            self.compute(data, &seed, &out[0])
        return np.asarray(out)[:self.width]


cdef class Joined(Statistic):
    """Statistics side by side, computed in order."""

    cdef tuple parts
    cdef PyObject** at
    cdef Py_ssize_t count

    def __init__(self, parts):
        cdef Statistic part
        self.parts = tuple(parts)
        Statistic.__init__(self, self.parts[0].n, sum([part.width for part in self.parts]))
        self.at = <PyObject**>calloc(len(self.parts), sizeof(PyObject*))
        if self.at == NULL:
            raise MemoryError
        for part in self.parts:
            require(part.n == self.n, "statistics of the same rows")
            self.at[self.count] = <PyObject*>part
            self.count += 1

    def __dealloc__(self):
        free(self.at)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            (<Statistic>self.at[i]).compute(data, seed, out)
            out += (<Statistic>self.at[i]).width


cdef class RowSubset(Conditional):
    """Some rows of another Conditional."""

    cdef const Py_ssize_t[::1] rows
    cdef PyObject* whole
    cdef double[:, ::1] spare

    cdef void pick(self, const double[::1] values, double[::1] out) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.n):
            out[t] = values[self.rows[t]]

    cdef void cdf(self, double k, bint follows, double[::1] below,
                  double[::1] through) noexcept nogil:
        (<Conditional>self.whole).cdf(k, False, self.spare[0], self.spare[1])
        self.pick(self.spare[0], below)
        self.pick(self.spare[1], through)

    cdef bint residuals(self, double[:, ::1] out) noexcept nogil:
        cdef Py_ssize_t c
        if not (<Conditional>self.whole).residuals(self.spare):
            return False
        for c in range(min(out.shape[0], self.spare.shape[0])):
            self.pick(self.spare[c], out[c])
        return True


cdef class OnRows(Statistic):
    """A statistic of these among n rows."""

    cdef Statistic inner
    cdef RowSubset part

    def __init__(self, Statistic inner not None, Py_ssize_t n, rows):
        require(len(rows) == inner.n and 0 <= np.min(rows) and np.max(rows) < n, "real rows")
        Statistic.__init__(self, n, inner.width)
        self.inner, self.part = inner, RowSubset(inner.n)
        self.part.rows, self.part.spare = np.ascontiguousarray(rows, np.intp), matrix(3, n)

    cdef void compute(self, Conditional data, const Seed* seed, double* out) noexcept nogil:
        self.part.whole = <PyObject*>data
        self.part.pick(data.y, self.part.y)
        self.part.pick(data.index, self.part.index)
        self.part.pick(data.lower, self.part.lower)
        self.part.pick(data.upper, self.part.upper)
        self.inner.compute(self.part, seed, out)


cdef class Sorter:
    """A stable merge sort. It leaves the values in keys[0] and their positions in orders[0]."""

    def __init__(self, Py_ssize_t n):
        self.orders = np.zeros((2, n), np.intp)
        self.keys = np.zeros((2, n))

    cdef void sort(self, const double[::1] values, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t run = 1, source = 0, start, middle, end, i, j, t, taken
        cdef bint right

        while run < n:      # start in the row that makes the last merge end in row 0
            run, source = 2 * run, 1 - source
        for t in range(n):
            self.keys[source, t], self.orders[source, t] = values[t], t
        run = 1
        while run < n:
            start = 0
            while start < n:
                middle, end = min(start + run, n), min(start + 2 * run, n)
                i, j = start, middle
                for t in range(start, end):
                    right = i == middle or (j < end and self.keys[source, j] < self.keys[source, i])
                    taken = j if right else i
                    i, j = i + 1 - right, j + right
                    self.keys[1 - source, t] = self.keys[source, taken]
                    self.orders[1 - source, t] = self.orders[source, taken]
                start = end
            run, source = 2 * run, 1 - source


cdef class LagPairs:
    """The pairs of rows at each lag: a number for one unbroken series, or else two rows of int32.

    Those hold the later and the earlier row of each pair. `IncompletePairs` add their surplus.
    """

    def __cinit__(self, lags, Py_ssize_t n):
        cdef const int32_t[:, ::1] rows
        cdef const double[::1] surplus
        self.size, self.arrays = len(lags), list(lags)
        self.at = <dg_pairs*>calloc(self.size + 1, sizeof(dg_pairs))
        self.surplus = <const double**>calloc(self.size + 1, sizeof(double*))
        if self.at == NULL or self.surplus == NULL:
            raise MemoryError
        for j, lag in enumerate(self.arrays):
            if isinstance(lag, IncompletePairs):
                surplus, lag = lag.surplus, lag.rows
                require(surplus.shape[0] == n, "a surplus for each row")
                self.surplus[j], self.incomplete = &surplus[0], True
            if np.ndim(lag) == 0:
                require(0 < lag < n, "lags between 1 and n - 1")
                self.at[j] = dg_pairs(n - lag, lag, NULL, NULL)
            else:
                rows = lag
                require(rows.shape[0] == 2 and 0 < rows.shape[1] <= n and 0 <= lag.min()
                        and lag.max() < n, "pairs of real rows")
                self.at[j] = dg_pairs(rows.shape[1], 0, &rows[0, 0], &rows[1, 0])

    def __dealloc__(self):
        free(self.at)
        free(<void*>self.surplus)
